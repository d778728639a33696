import pytest

from smdb.adapters.toml_file import checked
from smdb.core.errors import UsageError
from smdb.hazard.model import HazardGrid
from smdb.seismicity.scan import Scan
from smdb.simulation.scenario import ScenarioGrid

BOX = {"south": 38, "north": 38.2, "west": 22, "east": 22.4}


@pytest.mark.parametrize("kind", [ScenarioGrid, HazardGrid])
@pytest.mark.parametrize("steps", [{"spacing": 0.1}, {"step_degrees": 0.1}, {"rows": 3, "columns": 5}])
def test_every_grid_is_written_in_the_same_ways(kind, steps):
    latitudes, longitudes = checked(kind, BOX | steps).axes
    assert (latitudes.tolist(), longitudes.tolist()) == ([38, 38.1, 38.2], [22, 22.1, 22.2, 22.3, 22.4])


def test_a_seismicity_map_takes_either_name():
    assert checked(Scan, {"step_degrees": 0.5}).spacing == 0.5


def test_the_last_node_where_the_spacing_does_not_fit():
    assert [checked(kind, BOX | {"spacing": 0.15}).axes[1][-1] for kind in (ScenarioGrid, HazardGrid)] == [22.45, 22.3]


@pytest.mark.parametrize("kind", [ScenarioGrid, HazardGrid])
@pytest.mark.parametrize(
    "changed", [{"spacing": 0.1, "step_degrees": 0.2}, {"spacing": 1e-5}, {"rows": 3}, {"spacing": 0.1, "north": 37}]
)
def test_a_grid_that_cannot_be_meant(kind, changed):
    with pytest.raises(UsageError):
        checked(kind, BOX | changed)
