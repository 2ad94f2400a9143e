"""The `force_estimate` topic. It only listens and publishes: an estimate never drives the motor."""

import logging
from datetime import timedelta

import numpy as np
import scipy.signal  # noqa: F401 - loading it in mid-run would hold up the service's threads

from calibration.force.envelope import LiveEnvelope
from calibration.force.model import predict
from rig.runtime.messages import EmgBlock, Message, Update
from rig.station.dispatch import Dispatcher
from rig.store.directory import DataDirectory
from rig.store.force_models import SubjectForceModel
from rig.store.run_record import RecordedRun
from vibrig_base.errors import VibrigError
from vibrig_base.notice import Notice

log = logging.getLogger(__name__)

EVERY_S = 0.09  # about ten estimates a second
SAME_VISIT = timedelta(hours=12)


class ForceEstimator:
    """A listener. During a run whose subject has a model, it estimates from the cleaned EMG."""

    def __init__(self, data: DataDirectory, dispatch: Dispatcher):
        self._data, self._run, self._publish = data, dispatch.run, dispatch.feed.put
        self._run_id: str | None = None
        self._model: SubjectForceModel | None = None
        self._envelope: LiveEnvelope | None = None
        self._due_s = 0.0

    def __call__(self, message: Message) -> None:
        if not isinstance(message, EmgBlock):
            return
        if (run := self._run.record) is None:
            return
        if run.id != self._run_id:
            self._run_id, self._model, self._envelope = run.id, None, None
            self._model = self._model_for(run)
        if self._model:
            self._estimate(self._model, message, run.mains_hz)

    def _estimate(self, model: SubjectForceModel, block: EmgBlock, mains_hz: int) -> None:
        if self._envelope is None:
            self._envelope = LiveEnvelope(block.rate_hz, 2 * model.delay_s, mains_hz)
        signal_v = list(model.weights.values()) @ block.cleaned_v[[n - 1 for n in model.weights]]
        envelope_v = self._envelope.process(signal_v)
        end_s = block.start_s + len(signal_v) / block.rate_hz
        if end_s >= self._due_s and np.isfinite(envelope_v):
            self._due_s = end_s + EVERY_S
            estimate = predict(model, {"emg": np.array([envelope_v / model.mvc_emg_v])})
            data = {
                "time_s": end_s - model.delay_s,
                "force_n": float(estimate.values[0]),
                "delay_s": model.delay_s,
                "in_range": not estimate.warnings,
                "model": model.model,
            }
            self._publish(Update("force_estimate", data))

    def _model_for(self, run: RecordedRun) -> SubjectForceModel | None:
        try:
            if not (run.subject and self._data.force_models.usual_path(run.subject).exists()):
                return None
            model = self._data.force_model(run.subject)
        except VibrigError as error:
            log.warning("No force estimate: %s", error)
            return None
        return model if self._suits(model, run) else None

    def _suits(self, model: SubjectForceModel, run: RecordedRun) -> bool:
        if model.simulated != run.simulated or max(model.weights) > run.grid.channels:
            return False
        if run.started_at - model.recorded_at > SAME_VISIT:
            text = (
                f"The force model of {model.subject} is from {model.recorded_at:%Y-%m-%d}. If the "
                "electrodes have been moved since, its estimate is off: run emg-force again."
            )
            self._publish(Notice("old_force_model", text, (model.subject,)))
        return True
