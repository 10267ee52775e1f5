"""--batch: many profiles in one call give the findings that single calls give, or a refusal with its cause."""

import os
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

import auditor
from auditor.running.awards import as_number
from tests import known_regret

BIDS = {"buyers": True, "instance": [3, 7, 5], "jobs": 1}
VALUES = {"preferences": "additive:2:0..1", "instance": np.array([[[0.8, 0.3], [0.5, 0.6]]]), "jobs": 1}


class Tensor:
    """Behaves as a tensor of PyTorch's that has a gradient does."""

    def __init__(self, numbers, attached=True):
        self.numbers, self.attached = np.asarray(numbers, dtype=np.float32), attached
        self.dtype, self.shape, self.item = "torch.float32", self.numbers.shape, self.numbers.item

    def detach(self):
        return Tensor(self.numbers, attached=False)

    def cpu(self):
        return self

    double = cpu

    def __array__(self, dtype=None, copy=None):
        if self.attached:
            raise RuntimeError("Can't call numpy() on Tensor that requires grad")
        return self.numbers.astype(float)


def second_price(bids):
    wins = np.arange(bids.shape[1]) == bids.argmax(axis=1)[:, None]
    return wins, wins * known_regret.best_rival(bids)


def first_price(bids):
    wins, _ = second_price(bids)
    return wins, wins * bids


def singly(mechanism):
    return lambda profile: tuple(part[0] for part in mechanism(np.array(profile)[None]))


def violations(mechanism, **options):
    return auditor.scan(mechanism, **options).results[0].violations


def broken(how):
    """Second price, until somebody asks for both items at a price that nobody has."""

    def mechanism(bids):
        shares, payments = known_regret.second_price(bids)
        odd = ((bids > 0.85) & (bids < 0.97)).all(-1).any(-1)
        if how == "raises" and odd.any():
            raise ValueError("odd")
        if how == "dies" and odd.any():
            os._exit(3)
        shares[odd] = {"nan": np.nan, "oversold": 0.7, "negative": -1}.get(how, 0)
        return shares, payments + odd[:, None] * 5

    return mechanism


@pytest.mark.parametrize("how", ["raises", "dies", "nan", "oversold", "negative"])
def test_a_fault_in_a_batch_is_the_finding_that_single_calls_make(how):
    batched, single = violations(broken(how), batch=True, **VALUES), violations(singly(broken(how)), **VALUES)
    assert list(batched) == list(single) == ["feasibility" if how == "oversold" else "crash"]
    assert [one.witness.fault for one in batched.values()] == [one.witness.fault for one in single.values()]


@pytest.mark.parametrize("batch", [True, False])
def test_a_scan_reports_the_best_lie_and_not_the_first(batch):
    mechanism = known_regret.hidden_hurdles
    found = violations(mechanism if batch else singly(mechanism), batch=batch, **VALUES)["preference"]
    assert found.largest.gain == pytest.approx(0.6 - 1.1 * 0.3, rel=1e-3)


@pytest.mark.parametrize(("mechanism", "options"), [(first_price, BIDS), (known_regret.first_price, VALUES)])
def test_questions_share_calls_and_a_finding_is_confirmed_by_itself(tmp_path, mechanism, options):
    def logged(bids):
        with open(tmp_path / str(os.getpid()), "a") as log:
            print(len(bids), file=log)
        return mechanism(bids)

    assert violations(logged, batch=True, **options)
    sizes = [list(map(int, log.read_text().split())) for log in tmp_path.iterdir()]
    assert any(set(each) == {1} for each in sizes)
    assert sum(size > 1 for each in sizes for size in each) > 5


def test_false_names_make_longer_profiles():
    def rebate(bids):
        wins, payments = second_price(bids)
        return wins, payments - 0.1

    found = violations(rebate, batch=True, check="false-names", buyers=True, instance=[3])
    assert found["false-names"].witness.gain == pytest.approx(0.1)


def test_rankings_come_as_an_array_and_may_get_lotteries():
    def last_choice(rankings):
        return np.eye(3)[rankings[:, :, -1]] / rankings.shape[1]

    def borda(rankings):
        return rankings.argsort(-1).sum(1).argmin(-1)

    options = {"preferences": "ranking:3", "batch": True, "instances": 6, "agents": "2..3", "jobs": 1}
    assert list(violations(last_choice, **options)) == list(violations(borda, shared=True, **options)) == ["preference"]


def test_tensors_are_read_and_their_precision_is_the_tolerance():
    def coarse(bids):
        noise = 1 + 2e-7 * np.sin(len(bids) + 1e3 * bids.sum(-1))  # as between two sizes of batch
        shares, payments = known_regret.second_price(bids)
        return Tensor(shares), Tensor(payments * noise)

    report = auditor.scan(coarse, batch=True, **VALUES)
    assert report.exit_code == 0 and any("float32" in note for note in report.results[0].notes)
    measured = auditor.regret(coarse, batch=True, **VALUES)
    assert measured.largest == 0 and "float32" in measured.notes[0]
    assert as_number(Tensor(2.5), "payment", "1") == 2.5


def scaled_by(factor):
    def mechanism(bids):
        wins, payments = second_price(bids)
        return wins, payments * factor(bids)

    return mechanism


@pytest.mark.parametrize(
    ("factor", "cause"),
    [
        (lambda bids: 1 - 1e-3 * bids.mean(axis=0) / bids.max(), "rest of its batch: one profile got another result"),
        (lambda bids: 1 - 0.1 / len(bids), "rest of its batch: on one profile by itself it gave another result"),
        (lambda bids: 1 // (len(bids) - 1) * 0 + 1, "rest of its batch: on one profile by itself it raised Zero"),
        (lambda bids: bids[:, 0].item() * 0 + 1, "rest of its batch: on .* profiles it raised ValueError"),
        (lambda bids: np.random.default_rng().random(bids.shape), "not deterministic.*dropout"),
    ],
)
def test_a_result_that_is_not_its_profiles_alone_is_named(factor, cause):
    for command in (auditor.scan, auditor.regret):
        with pytest.raises(auditor.AuditError, match=cause):
            command(scaled_by(factor), batch=True, **BIDS)


def test_it_is_named_in_an_audit_that_asks_one_question_at_a_time():
    with pytest.raises(auditor.AuditError, match="rest of its batch"):
        auditor.scan(scaled_by(len), batch=True, buyers=True, exhaustive=True, agents=2)


def test_a_randomised_mechanism_is_judged_in_expectation():
    def posted(bids):
        price = np.random.uniform(1, 9, (len(bids), 1))
        return bids > price, (bids > price) * price

    report = auditor.scan(posted, batch=True, check="cost", buyers=True, instance=[5], jobs=1)
    assert report.exit_code == 0 and report.results[0].randomised


@pytest.mark.parametrize(
    ("returned", "flags", "cause"),
    [
        ("b", "", "array shaped (16, 2), but with --batch it must return units shaped (profiles, agents) = (16, 2)"),
        ("b.T, b.T", "", "arrays shaped (2, 16) and (2, 16)"),
        ("None", "", "returned None"),
        ("b[:, 0]", "--preferences location:0..1", "outcomes shaped (profiles, agents) = (16, 2)"),
        ("b.mean()", "--preferences location:0..1 --shared", "outcomes shaped (profiles) = (16,)"),
        ("b, b", "--preferences additive:3:0..1", "(16, 2, 3), and payments shaped (profiles, agents) = (16, 2)"),
        ("b", "--preferences approval:3", "approval:3 do not fit"),
        ("b", "--bids dict", "cannot take --bids dict"),
    ],
)
def test_a_wrong_shape_gets_one_line_with_a_right_one(cli, write, returned, flags, cause):
    write("m.py", f"def f(b): return {returned}")
    assert cli(f"scan m.py:f --batch {flags}").refused(cause)


def test_the_long_form_takes_no_batch(cli):
    assert cli("scan vcg --batch").refused("function of one parameter")


def test_a_function_that_wants_a_tensor_is_told_how_to_make_one(monkeypatch):
    def linear(bids):
        raise TypeError("linear(): argument 'input' (position 1) must be Tensor, not numpy.ndarray")

    monkeypatch.setitem(sys.modules, "torch", SimpleNamespace())
    with pytest.raises(auditor.AuditError, match=r"torch\.as_tensor"):
        auditor.regret(linear, batch=True, **VALUES)


def test_a_forked_worker_keeps_torch_to_one_thread(monkeypatch):
    threads = [8]
    monkeypatch.setitem(sys.modules, "torch", SimpleNamespace(set_num_threads=threads.append))
    assert auditor.run(lambda bids: (0, threads[-1]), [3]).awards["1"]["payment"] == 1


@pytest.mark.parametrize("batch", [True, False])
def test_only_a_first_call_may_take_longer_than_the_timeout(batch):
    def slow(times):
        def mechanism(bids):
            if not batch:
                sys.modules["torch"] = SimpleNamespace()  # as an import inside the function does
            time.sleep(0.6 if next(times, None) else 0)
            return np.zeros(np.shape(bids)), np.zeros(np.shape(bids))

        return mechanism

    options = {"batch": batch, "bids": "array", "timeout": 0.3, "instance": [3]}
    assert auditor.run(slow(iter([True])), **options).awards["1"]["units"] == 0
    with pytest.raises(auditor.AuditError, match="did not return"):
        auditor.run(slow(iter([True] * 9)), **options)
