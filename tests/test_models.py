"""What every model promises."""

import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fieldchain as fc
from tests.reference import run_python

POINTS = [(3.5, 4.5), (20.5, 30.5), (200.5, 100.5)]


def plane(model=None, **options):
    return fc.GaussianField(fc.Grid((400, 331)), model or fc.Spherical(range=12), **options)


def volume(**options):
    return fc.GaussianField(fc.Grid((61, 50, 41)), fc.Spherical(range=(9, 6, 3), dip=20), **options)


MODELS = {
    "plane": plane,
    "float32": lambda: plane(dtype="float32", mean=3),
    "volume": volume,
    "conditioned": lambda: plane().condition(POINTS, [1, 2, 3], [0, 0.1, 0.2]),
    "conditioned volume": lambda: volume(dtype="float32").condition([(5, 5, 5)], [1]),
    "averages": lambda: volume().condition_on_averages(
        [np.s_[3, 4], np.s_[:9, 7, 2:]], [1, 0.5], [0, 0.1]
    ),
    "normal scores": lambda: fc.Transformed(
        plane(), fc.NormalScores([1, 2, 2, 5, 9], bounds=(0, 12))
    ),
    "hermite": lambda: fc.Transformed(volume(dtype="float32"), fc.Hermite(np.arange(9) ** 1.5)),
    "lognormal": lambda: fc.Lognormal(plane()).condition(POINTS, [1, 20, 3]),
}


@pytest.fixture(params=MODELS, scope="module")
def model(request):
    return MODELS[request.param]()


def test_a_realization_is_the_same_however_it_is_made(model):
    batch = model.sample(9, seed=7, threads=1)
    assert batch.dtype == model.dtype
    for threads in (1, 2, 5):
        np.testing.assert_array_equal(model.sample(9, seed=7, threads=threads), batch)
        np.testing.assert_array_equal(model.sample(1, 7, start=3, threads=threads)[0], batch[3])
        noise = model.noise(seed=7, index=3, threads=threads)
        np.testing.assert_array_equal(model.realize(noise, threads=threads), batch[3])
    assert not np.array_equal(model.sample(1, seed=8)[0], batch[1])
    assert model.sample(0, seed=1).shape == (0, *model.grid.shape)


def test_pickling(model):
    copy = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(copy.sample(2, seed=1), model.sample(2, seed=1))


def test_sampling_into_the_callers_array(model):
    out = np.full((4, *model.grid.shape), 99, model.dtype)
    assert model.sample(2, seed=1, out=out[1:3]).base is out
    np.testing.assert_array_equal(out[1:3], model.sample(2, seed=1))
    assert np.all(out[[0, 3]] == 99)
    model.realize(model.noise(1, 1), out=out[0])
    np.testing.assert_array_equal(out[0], out[2])


def test_masked_noise_acts_locally(model):
    region = np.zeros(model.grid.shape, bool)
    region[:25] = True
    mask = model.noise_mask(region)
    np.testing.assert_array_equal(model.noise_mask(~region), ~mask)
    noise = model.noise(seed=1)
    change = np.abs(
        model.realize(np.where(mask, model.noise(seed=2), noise)) - model.realize(noise)
    )
    assert change[:25].mean() > 0.5
    assert change[45:55].mean() < 0.02 * change[:25].mean()


def test_the_transpose_passes_the_dot_product_test(model):
    rng = np.random.default_rng(0)
    noise, direction = model.noise(seed=1), model.noise(seed=2)
    step = 1e-7 if model.dtype == np.float64 else 1e-3
    ahead, behind = (model.realize(noise + s * direction).astype(float) for s in (step, -step))
    change = (ahead - behind) / (2 * step)
    vector = change + rng.normal(size=change.shape)
    transposed = model.jacobian_transpose(noise, vector)
    assert transposed @ direction == pytest.approx(
        np.vdot(vector, change), rel=1e-6 if model.dtype == np.float64 else 1e-3
    )


def test_an_inner_region_holds_one_component_per_cell():
    region = np.zeros((400, 331), bool)
    region[10:30, 25:35] = True
    assert plane().noise_mask(region).sum() == 200
    noisy = plane().condition(POINTS, [1, 2, 3], 0.1)
    assert noisy.noise_mask(region)[-3:].tolist() == [False, True, False]


def test_a_taper_does_not_depend_on_the_threads():
    one, two = (plane(fc.Exponential(range=900), threads=t).sample(1, seed=1) for t in (1, 2))
    np.testing.assert_array_equal(one, two)


def test_precisions_share_their_noise():
    np.testing.assert_allclose(
        volume(dtype="float32").sample(1, 1), volume().sample(1, 1), atol=1e-5
    )


def test_eight_threads_build_use_and_drop_fields():
    shared = MODELS["conditioned"]()

    def work(i):
        shape = (5 + i, 70 - i, 3 + i % 5)[: 1 + i % 3]
        dtype = ("float32", "float64")[i % 2]
        field = fc.GaussianField(fc.Grid(shape), fc.Exponential(range=2 + i % 7), dtype=dtype)
        return field.sample(2, seed=i).tobytes() + shared.sample(1, seed=i).tobytes()

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(work, range(64))) == [work(i) for i in range(64)]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", ["spawn", "fork"])
def test_other_processes(method):
    model = MODELS["conditioned"]()
    expected = model.sample(4, seed=1, threads=2)
    with multiprocessing.get_context(method).Pool(1) as pool:
        result = pool.apply_async(model.sample, (4, 1, 0, 2)).get(timeout=120)
    np.testing.assert_array_equal(result, expected)


def test_the_callers_arrays_are_not_kept():
    mean, values = np.ones(6), np.array([2.0])
    field = fc.GaussianField(fc.Grid(6), fc.Spherical(range=3), mean).condition([1], values)
    expected = field.mean()
    mean[:], values[:] = 0, 0
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(field)).mean(), expected)


def test_import_loads_nothing_heavier_than_numpy():
    heavy = "{'scipy', 'zarr', 'matplotlib', 'pandas', 'tqdm'}"
    assert run_python(f"import sys, fieldchain; print({heavy} & set(sys.modules))") == "set()"


@pytest.mark.parametrize(
    "call",
    [
        "field.sample(400, seed=1)",
        "field.condition(np.random.default_rng(0).uniform(0, 400, (20000, 2)), np.zeros(20000))",
        "field.condition(np.arange(800).reshape(-1, 2) / 2, np.zeros(400)).variance()",
        "fc.GaussianField(fc.Grid((32, 32, 32)), fc.Gaussian(range=150))",
    ],
)
def test_a_signal_stops_native_work(call):
    """The handler raises only if it runs while the call is still under way."""
    code = f"""
        import signal, sys, numpy as np, fieldchain as fc
        field = fc.GaussianField(fc.Grid((400, 400)), fc.Exponential(range=100))
        calls = []
        def interrupt(*_):
            calls.append(1)
            if len(calls) == 3:
                raise KeyboardInterrupt
        signal.signal(signal.SIGALRM, interrupt)
        signal.setitimer(signal.ITIMER_REAL, 0.03, 0.03)
        try:
            {call}
        except KeyboardInterrupt:
            print("stopped", field.sample(1, 1).shape)
        signal.setitimer(signal.ITIMER_REAL, 0)
    """
    assert run_python(code) == "stopped (1, 400, 400)"


def small(**options):
    return fc.GaussianField(fc.Grid((4, 3)), fc.Exponential(range=2), **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fc.GaussianField((4, 3), fc.Nugget()), "grid must be"),
        (lambda: fc.GaussianField(fc.Grid(4), fc.Exponential), "covariance must be"),
        (lambda: fc.GaussianField(fc.Grid(4), fc.Nugget(variance=0)), "variance of 0"),
        (lambda: small(method="fft"), "Did you mean 'fftma'"),
        (lambda: small(dtype="int32"), "unknown dtype"),
        (lambda: small(tolerance=0), "tolerance must be at least 1e-12"),
        (lambda: small(tolerance=1e-8, dtype="float32"), "at least 1e-05 in float32"),
        (lambda: small(mean=np.zeros((3, 4))), r"mean must .* shape \(4, 3\)"),
        (lambda: small(mean=np.nan), "mean must be a number"),
        (lambda: small(mean=1e100, dtype="float32"), "mean must be a number"),
        (lambda: small(std=-1), "standard deviation must be"),
        (lambda: small(max_memory=0), "max_memory must be"),
        (lambda: small().sample(-1), "n must be from 0"),
        (lambda: small().sample(10**15), "sample in batches"),
        (lambda: small().sample(1, seed=-1), "seed must be from 0"),
        (lambda: small().sample(1, seed=1.5), "seed must be a whole number"),
        (lambda: small().sample(2, start=2**64 - 1), "start is too high"),
        (lambda: small().sample(1, threads=0), "threads must be from 1"),
        (lambda: small().sample(1, out=np.zeros((1, 4, 3), "f4")), "out must be float64"),
        (lambda: small().sample(1, out=np.zeros((1, 4, 6))[..., ::2]), "C-contiguous"),
        (lambda: small().realize(np.zeros(3)), "noise must have the shape"),
        (
            lambda: small().realize(np.r_[np.zeros(small().noise_size - 1), np.nan]),
            "must be finite",
        ),
        (lambda: small().jacobian_transpose(small().noise(1), np.ones(12)), "vector must have"),
        (lambda: small().noise_mask(np.ones((4, 3))), "region must be a boolean"),
        (lambda: fc.Lognormal(small(mean=1000)).sample(1), "must describe the logarithm"),
        (lambda: fc.Lognormal(small()).condition([(1, 1)], [0]), r"values\[0\] is 0"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
