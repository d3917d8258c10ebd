import flint
import numpy as np
import pytest
from scipy import sparse

from maxent_sym.numeric import sparse_factor, split_matrix
from maxent_sym.numeric.gaussian import Frame, Gaussian


def assert_meets_ball_arithmetic(others, precisions, tolerance):
    rows = np.vstack([np.eye(others.shape[1]), others])
    found = Gaussian(Frame.of(sparse.csr_array(rows)), precisions)
    slopes = np.sqrt(precisions) * np.cos(np.arange(len(rows)))
    with flint.ctx.workprec(500):
        A, diagonal = flint.arb_mat(rows.tolist()), flint.arb_mat(np.diag(precisions).tolist())
        precision = A.transpose() * diagonal * A
        covariance = A * precision.inv() * A.transpose()
        means = np.array((covariance * flint.arb_mat(slopes[:, None].tolist())).entries(), float)
        log_det = float(precision.det().log())
    variances = np.array([float(covariance[i, i]) for i in range(len(rows))])
    assert found.variances() == pytest.approx(variances * (precisions > 0), rel=tolerance, abs=0)
    assert (np.abs(found.mean(slopes) - means) <= 1e-8 * np.sqrt(variances)).all()
    whitened = found.whitened(np.arange(len(rows)))
    assert (whitened**2).sum(axis=1) == pytest.approx(variances, rel=1e-9, abs=0)
    entropy = (others.shape[1] * np.log(2 * np.pi * np.e) - log_det) / 2
    assert found.entropy() == pytest.approx(entropy, abs=1e-9)
    return found


@pytest.fixture
def all_split(monkeypatch):
    monkeypatch.setattr(split_matrix, "_SMALL", 0)
    monkeypatch.setattr(split_matrix, "_SPARSE_COST", 4)


@pytest.mark.parametrize(("thin", "dense"), [(0, 0), (0, 5), (0, 40), (25, 0), (50, 4), (20, 40)])
@pytest.mark.parametrize("decades", [1, 12])
def test_every_form_with_precisions_of_any_size(all_split, thin, dense, decades):
    rng = np.random.default_rng(thin + dense)
    is_filled = rng.random((thin + dense, 40)) < np.repeat([0.06, 1], [thin, dense])[:, None]
    precisions = 10 ** rng.uniform(-decades, decades, 40 + thin + dense)
    precisions[40::7] = 0
    assert_meets_ball_arithmetic(rng.normal(size=is_filled.shape) * is_filled, precisions, 1e-10)


def test_many_strong_rows_on_one_axis_do_not_cancel(all_split, monkeypatch):
    monkeypatch.setattr(sparse_factor, "_DENSE_SPEED", 1e-3)
    others = np.eye(40)[1:] / 10
    others[:, 0] = np.linspace(25, 29, 39)
    assert not assert_meets_ball_arithmetic(others, np.ones(79), 1e-10)._layout.dense.size


@pytest.mark.parametrize("precision", [0, np.nan, np.inf])
def test_a_coordinate_without_a_proper_factor_is_refused(precision):
    with pytest.raises(np.linalg.LinAlgError):
        Gaussian(Frame.of(sparse.csr_array(np.eye(2))), np.array([1.0, precision]))
