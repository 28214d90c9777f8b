"""Constrained expected improvement, and VDTuner's qEHVI, with BoTorch on one processor."""

import contextlib
import warnings
from typing import Any

import strategies.torch_script  # noqa: F401

# isort: split
import torch
from botorch.acquisition.analytic import LogConstrainedExpectedImprovement
from botorch.acquisition.multi_objective.monte_carlo import qExpectedHypervolumeImprovement
from botorch.exceptions import ModelFittingError
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.sampling import SobolQMCNormalSampler
from botorch.utils.multi_objective.box_decompositions import FastNondominatedPartitioning
from gpytorch.mlls import ExactMarginalLogLikelihood

from strategies.replay import Replay
from strategies.surface import Problem, Surface, Triple

FINE_STEPS = Triple(1, 8, 16)
WARM_UP = 16
VDTUNER_START = Triple(32, 256, 500)
REFERENCE_POINT = [0.5, 0.5]
# These bound the real time that a run takes.
MAX_TRIALS = 128
CANDIDATES = 1000
REFIT_EVERY = 8
FIT_STEPS = 20
SAMPLES = 16


def draw_triples(surface: Surface, count: int) -> Any:
    """Points of the fine grid with efConstruction >= M."""
    low, steps = torch.tensor(surface.low), torch.tensor(FINE_STEPS)
    choices = (torch.tensor(surface.high) - low) // steps + 1
    triples = low + steps * (torch.rand(2 * count, 3) * choices).long()
    return triples[triples[:, 1] >= triples[:, 0]][:count]


class Surrogate:
    """Gaussian processes over the logarithms of the three parameters."""

    def __init__(self, replay: Replay, seed: int) -> None:
        torch.manual_seed(seed)
        warnings.simplefilter("ignore")  # BoTorch advises against plain qEHVI, at every step
        self.replay = replay
        self.hyperparameters: dict[str, Any] = {}

    def scale(self, triples: Any) -> Any:
        surface = self.replay.surface
        low, high = torch.tensor([surface.low, surface.high]).double().log()
        return (triples.double().log() - low) / (high - low)

    def tried(self) -> Any:
        return torch.tensor([trial[:3] for trial in self.replay.trials])

    def fit(self, outcomes: Any) -> Any:
        model = SingleTaskGP(self.scale(self.tried()), outcomes)
        model.load_state_dict(model.state_dict() | self.hyperparameters)
        if len(outcomes) % REFIT_EVERY == 0:
            with contextlib.suppress(ModelFittingError):  # the earlier fit stands
                fit_gpytorch_mll(
                    ExactMarginalLogLikelihood(model.likelihood, model),
                    optimizer_kwargs={"options": {"maxiter": FIT_STEPS}},
                )
            self.hyperparameters = {name: p.detach() for name, p in model.named_parameters()}
        return model.eval()

    def measure_best(self, acquisition: Any) -> None:
        candidates = draw_triples(self.replay.surface, CANDIDATES)
        candidates = candidates[~(candidates[:, None] == self.tried()).all(-1).any(-1)]
        with torch.no_grad():
            values = acquisition(self.scale(candidates)[:, None])
        self.replay.measure(*candidates[values.argmax()].tolist())

    @property
    def may_go_on(self) -> bool:
        return self.replay.has_time and len(self.replay.trials) < MAX_TRIALS


def constrained_ei(replay: Replay, problem: Problem, seed: int) -> None:
    surrogate = Surrogate(replay, seed)
    for triple in draw_triples(replay.surface, WARM_UP).tolist():
        replay.measure(*triple)
    objective, limited = (0, 1) if problem.on_recall else (1, 0)
    while surrogate.may_go_on:
        outcomes = torch.tensor([[t.qps, t.recall] for t in replay.trials], dtype=torch.double)
        passing = outcomes[outcomes[:, limited] >= problem.floor, objective]
        best = passing.max() if len(passing) else outcomes[:, objective].min()
        surrogate.measure_best(
            LogConstrainedExpectedImprovement(
                surrogate.fit(outcomes), best, objective, {limited: (problem.floor, None)}
            )
        )


def vdtuner(replay: Replay, _problem: Problem, seed: int) -> None:
    surrogate = Surrogate(replay, seed)
    replay.measure(*map(min, VDTUNER_START, replay.surface.high))
    while surrogate.may_go_on:
        outcomes = torch.tensor([[t.qps, t.recall] for t in replay.trials], dtype=torch.double)
        outcomes /= outcomes.max(dim=0).values
        cells = FastNondominatedPartitioning(outcomes.new_tensor(REFERENCE_POINT), outcomes)
        sampler = SobolQMCNormalSampler(torch.Size([SAMPLES]))
        surrogate.measure_best(
            qExpectedHypervolumeImprovement(
                surrogate.fit(outcomes), REFERENCE_POINT, cells, sampler
            )
        )
