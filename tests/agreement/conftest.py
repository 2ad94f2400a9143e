import pytest


@pytest.fixture
def rig(session_rig):
    return session_rig
