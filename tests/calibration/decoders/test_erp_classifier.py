"""The `erp` decoder in scikit-learn, and scikit-learn's classifiers in a session."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import VotingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import estimator_checks

from rtbci import Classifier, RtbciError, Scored, Selection, Session, replay
from rtbci_calibration import ErpClassifier
from tests.people import copied, erp_model

CALIBRATION, TEST = copied("CALIBR8", 0), copied("CAT", 1)
LDA = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
CUT = Classifier(ErpClassifier(100), band_hz=(0.5, 30), start_s=-0.1, rate_hz=100, n_times=90)


@pytest.fixture(scope="module")
def data():
    return *CUT.epochs(CALIBRATION), *CUT.epochs(TEST)


@pytest.fixture(scope="module")
def fitted(data):
    return ErpClassifier(100, -0.1).fit(*data[:2])


def test_it_scores_as_the_frozen_decoder_does(data, fitted):
    session = Session(erp_model(), TEST.channels, TEST.rate_hz, adapt=False)
    scores = [one.score for one in replay(TEST, session) if isinstance(one, Scored)]
    assert np.corrcoef(fitted.decision_function(data[2]), scores)[0, 1] > 0.95


def test_neither_the_unit_nor_the_labels_names_nor_the_order_matter(data, fitted):
    x, y, new_x, _ = data
    expected = fitted.decision_function(new_x)
    in_volts = clone(fitted).fit(x * 1e-6, np.where(y, "odd", "usual"))
    assert in_volts.target_ == "odd"
    np.testing.assert_allclose(-in_volts.decision_function(new_x * 1e-6), expected, atol=1e-3)
    np.testing.assert_allclose(fitted.decision_function(new_x[::-1])[::-1], expected)
    assert np.array_equal(
        in_volts.predict(new_x * 1e-6) == "odd", fitted.predict_proba(new_x)[:, 1] > 0.5
    )
    assert np.array_equal(pickle.loads(pickle.dumps(fitted)).predict(new_x), fitted.predict(new_x))


def test_unfiltered_offsets_cost_little(data, fitted):
    x, y, new_x, new_y = data
    rng = np.random.default_rng(0)
    drifting = [one + rng.normal(0, 500, (*one.shape[:2], 1)) for one in (x, new_x)]
    auc = roc_auc_score(new_y, clone(fitted).fit(drifting[0], y).decision_function(drifting[1]))
    assert auc > roc_auc_score(new_y, fitted.decision_function(new_x)) - 0.03


def test_it_finds_nothing_in_shuffled_labels(data):
    labels = np.random.default_rng(0).permutation(data[1])
    aucs = cross_val_score(ErpClassifier(100, -0.1), data[0], labels, cv=3, scoring="roc_auc")
    assert aucs.mean() == pytest.approx(0.5, abs=0.07)


class OnRows(ErpClassifier):
    """scikit-learn's checks make tables. Here each column becomes a channel with a waveform."""

    def fit(self, X, y):
        return super().fit(self._as_epochs(X), y)

    def decision_function(self, X):
        return super().decision_function(self._as_epochs(X))

    def _as_epochs(self, X):
        if (X := np.asarray(X)).ndim != 2 or X.dtype.kind not in "fiu" or not X.size:
            return X
        return X[:, :, None] * np.hanning(32) + 0.3 * np.sin(1e3 * X[:, :, None] * np.arange(32))


@pytest.mark.parametrize(
    "check",
    """estimator_cloneable estimator_repr estimator_tags_renamed valid_tag_types mixin_order
    no_attributes_set_in_init do_not_raise_errors_in_init_or_set_params get_params_invariance
    set_params parameters_default_constructible estimators_unfitted estimators_overwrite_params
    dont_overwrite_parameters estimators_fit_returns_self fit_score_takes_y fit_idempotent
    fit_check_is_fitted estimators_dtypes estimators_nan_inf estimators_pickle complex_data
    n_features_in n_features_in_after_fitting readonly_memmap_input pipeline_consistency
    methods_subset_invariance methods_sample_order_invariance dict_unchanged requires_y_none
    classifiers_classes classifiers_one_label classifiers_regression_target supervised_y_no_nan
    supervised_y_2d decision_proba_consistency classifier_not_supporting_multiclass
    f_contiguous_array_estimator estimators_empty_data_messages""".split(),  # noqa: SIM905
)
def test_it_passes_the_estimator_checks(check):
    getattr(estimator_checks, f"check_{check}")("ErpClassifier", OnRows(40))


def test_epochs_of_another_shape_are_refused(data, fitted):
    with pytest.raises(RtbciError, match="Cut them alike"):
        fitted.predict(data[2][..., :80])
    with pytest.raises(ValueError, match="Check rate_hz"):
        ErpClassifier(1000).fit(*data[:2])


def flattened(estimator):
    return make_pipeline(FunctionTransformer(lambda x: x.reshape(len(x), -1)), estimator)


def selections(run, classifier):
    session = Session(None, run.channels, run.rate_hz, classifier=classifier)
    return [one for one in replay(run, session) if isinstance(one, Selection)]


@pytest.mark.parametrize(
    ("estimator", "unit"), [(LDA, "V"), (VotingClassifier([("lda", LDA)], voting="soft"), "uV")]
)
def test_a_labs_classifier_spells_and_stops_early_on_any_scale(estimator, unit):
    classifier = Classifier(
        flattened(estimator), TEST.channels[::-1], rate_hz=16, n_times=12, unit=unit
    )
    classifier.estimator.fit(*classifier.epochs(CALIBRATION))
    chosen = selections(copied("CAT", 1, repetitions=25), classifier)
    assert [one.symbol for one in chosen] == list("CAT")
    assert min(one.flashes for one in chosen) < 150


def test_a_classifier_that_is_sure_of_noise_stops_no_selection():
    estimator = flattened(LogisticRegression(C=1e6, max_iter=50))
    x, y = Classifier(estimator).epochs(CALIBRATION)
    with pytest.warns(match="converge"):
        estimator.fit(x, np.random.default_rng(0).permutation(y))
    noise = replace(
        CALIBRATION, eeg_uv=np.random.default_rng(1).normal(0, 20, CALIBRATION.eeg_uv.shape)
    )
    assert all(one.symbol is None or one.confidence < 0.95 for one in selections(noise, estimator))


def test_a_classifier_that_cannot_score_is_refused_at_once():
    with pytest.raises(RtbciError, match="cannot score an epoch of 8 channels and 32 times"):
        Session(None, TEST.channels, TEST.rate_hz, classifier=LogisticRegression())
    with pytest.raises(RtbciError, match="Give None"):
        Session(erp_model(), TEST.channels, TEST.rate_hz, classifier=LogisticRegression())
