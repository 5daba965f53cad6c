"""Sweeps, on each kind of executor."""

import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import numpy as np
import pytest

import solver
from solver.analysis.sweeps import as_finished

PROBLEM = solver.preset("cahn-hilliard", n=32)
CELLS = [{}, {"tau_u": 9.0}, {"omega": 0.0, "eps": 1.0}, {"h_t": 0.001, "n_t": 2}]
sweep = partial(solver.sweep, PROBLEM, solver.PDHG(), h_t=0.005)


def outcomes(cells):
    return sorted((cell.index, cell.status, cell.iterations, cell.rate, cell.residual) for cell in cells)


@contextmanager
def dask_executor():
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=1, protocol="inproc://", dashboard_address=None) as client:
        yield client.get_executor()


def test_each_cell_is_one_block():
    u = 0.9 * PROBLEM.u0
    cells = list(sweep(CELLS, u=u))
    block = next(solver.evolve(PROBLEM, solver.PDHG(), h_t=0.001, n_t=2, t_end=1, u0=u))
    assert [cell.status for cell in cells] == ["converged", "diverged", "converged", "converged"]
    assert [cell.values for cell in cells] == CELLS
    assert (cells[3].iterations, cells[3].residual) == (block.iterations, block.residuals[-1])
    assert 0 < cells[0].rate < 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [ThreadPoolExecutor, partial(ProcessPoolExecutor, 1, multiprocessing.get_context("spawn")), dask_executor],
    ids=["threads", "processes", "dask"],
)
def test_executors_agree_with_running_inline(make):
    with make() as executor:
        assert outcomes(sweep(CELLS, executor=executor)) == outcomes(sweep(CELLS))


def test_few_jobs_are_in_flight_and_closing_cancels_them():
    release, drawn, begun = threading.Event(), [], []

    def job(index):
        begun.append(index)
        return index == 0 or release.wait(30)

    def jobs():
        for index in range(1000):
            drawn.append(index)
            yield partial(job, index)

    with ThreadPoolExecutor(1) as executor:
        results = as_finished(jobs(), executor, in_flight=5)
        next(results)
        results.close()
        release.set()
    assert len(drawn) == 5 and len(begun) <= 2


def test_an_observer_cancels_within_a_cell():
    def observer(residuals):
        if len(residuals) == 20:
            raise solver.Cancelled

    assert [cell.index for cell in sweep([{"tau_u": 9.0}, {}, {"tau_u": 9.0}], observer=observer)] == [0]
    with ThreadPoolExecutor(2) as executor:
        assert not list(sweep([{}] * 50, executor=executor, observer=observer))
    with ProcessPoolExecutor(1) as executor, pytest.raises(ValueError, match="observer"):
        sweep([{}], executor=executor, observer=observer)


@pytest.mark.parametrize(
    ("cell", "message"), [({"tau": 1}, "tau_u"), ({"eps": -1}, "eps"), ({"h_t": np.nan}, "h_t"), (3, r"cells\[1\]")]
)
def test_a_bad_cell_is_rejected_at_the_call(cell, message):
    with pytest.raises(ValueError, match=message):
        sweep([{}, cell])


def test_auto_has_no_parameters_to_sweep():
    with pytest.raises(ValueError, match="AutoPDHG does not have"):
        solver.sweep(PROBLEM, solver.AutoPDHG(), [{"tau_u": 1}], h_t=0.01)
