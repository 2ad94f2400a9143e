"""One module for each group of routes. Each has `build(station) -> APIRouter`."""
