"""The samples of ingested waveforms, each stored once, in blocks."""

import hashlib
from collections.abc import Iterator

import numpy as np
from sqlalchemy import Connection, func, select

from smdb.core.record import Array
from smdb.store.blobs import DamageError, pack_samples, unpack_samples
from smdb.store.tables import sample_block

BLOCK = 2**18


def blocks_of(samples: Array) -> Iterator[tuple[int, Array]]:
    return ((first, samples[first : first + BLOCK]) for first in range(0, len(samples), BLOCK))


def samples_digest(samples: Array, dt: float) -> str:
    fingerprint = hashlib.sha256(np.array(dt, "<f4").tobytes())
    for _, block in blocks_of(samples):
        fingerprint.update((block + 0.0).astype("<f8").tobytes())
    return fingerprint.hexdigest()


def peak_of(samples: Array) -> float:
    mean = samples.mean(dtype=float)
    return float(max(samples.max() - mean, mean - samples.min()))


def save_samples(connection: Connection, claim_id: int, samples: Array) -> bool:
    """Says whether they were new."""
    if connection.scalar(select(sample_block.c.first).filter_by(claim_id=claim_id).limit(1)) is not None:
        return False
    for first, block in blocks_of(samples):
        connection.execute(
            sample_block.insert(),
            {"claim_id": claim_id, "first": first, "samples": pack_samples(np.asarray(block, float))},
        )
    return True


def load_samples(connection: Connection, claim_id: int, first: int, count: int) -> Array:
    own = sample_block.c.claim_id == claim_id
    start = (
        select(func.max(sample_block.c.first))
        .where(own, sample_block.c.first <= first)
        .correlate(None)
        .scalar_subquery()
    )
    query = select(*sample_block.c["first", "samples"]).where(
        own, sample_block.c.first.between(start, first + count - 1)
    )
    blocks = [
        unpack_samples(blob)[max(first - at, 0) : first + count - at]
        for at, blob in connection.execute(query.order_by(sample_block.c.first))
    ]
    if sum(map(len, blocks)) != count:
        raise DamageError("samples are missing")
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
