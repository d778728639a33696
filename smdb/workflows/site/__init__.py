"""The ground under stations and localities."""
