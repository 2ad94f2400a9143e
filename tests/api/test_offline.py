from fastapi.testclient import TestClient

from api.app import create_offline_app
from api.offline import Offline
from hil_sim.virtual import VirtualClock
from rig.station.analyst import Analyst
from rig.store.directory import DataDirectory


def test_stored_data_are_served_and_corrected_with_no_rig(data_dir, run):
    offline = Offline(DataDirectory(data_dir), Analyst(own_process=False), VirtualClock())
    with TestClient(create_offline_app(offline), base_url="http://127.0.0.1/api/v1") as api:
        api.put("/subjects/S02", json={}).raise_for_status()
        move = {"kind": "move", "subject": "S02"}
        api.post(f"/runs/{run.name}/corrections", json=move).raise_for_status()
        assert api.get(f"/runs/{run.name}").json()["subject"] == "S02"
        for path in (f"/runs/{run.name}/report", "/trials", "/studies", "/uploads", "/check"):
            assert api.get(path).is_success, path
        assert api.post("/start", json={}).status_code == 404
