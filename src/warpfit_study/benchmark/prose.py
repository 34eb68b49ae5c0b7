"""What the benchmark's report says whatever the results are."""

from warpfit_study.reports.document import Document

SETS = {
    "supernova": (
        "Brightness of supernovae over 60 days",
        "The date of greatest light",
        "Burns et al. 2011",
    ),
    "river": (
        "Flow of two Alpine rivers, March to August",
        "How cold the spring was",
        "Delaigue et al., INRAE",
    ),
    "qpcr": (
        "Amplification of DNA at seven dilutions",
        "3.32 cycles for each dilution",
        "Guescini et al. 2008",
    ),
    "bacteria": ("Growth under tetracycline", "The dose", "Seiler and Petzoldt"),
    "nmr": (
        "The ethanol triplet in spectra of wines",
        "The place of another peak",
        "Larsen et al. 2006",
    ),
    "holter": (
        "ECG between two normal beats",
        "The annotated time of the second",
        "Moody and Mark",
    ),
    "running": (
        "Hip acceleration, in windows that we shifted",
        "The impact at the ankle",
        "Karas et al.",
    ),
    "dementia": ("A test of cognition, by age", "The age at diagnosis", "Letenneur et al. 1994"),
    "tide": (
        "Days of hourly sea level",
        "The delay of the Moon's tide",
        "Fisheries and Oceans Canada",
    ),
    "heart_sounds": (
        "Loudness of heartbeats, in windows that we shifted",
        "The ECG's R peak",
        "Springer, Tarassenko and Clifford",
    ),
    "kemar": (
        "An ear's response to clicks from all around",
        "The delay around a sphere",
        "Gardner and Martin 1994",
    ),
}
COHORTS = {
    "smocc": ("Body length of infants, by age", "Herngreen et al. 1994"),
    "actg315": (
        "Viral load and CD4 count, by day of treatment; a limit of detection",
        "Lederman et al. 1998",
    ),
    "penguin": ("Mass of penguin chicks, by age", "Chiaradia and Nisbet 2006"),
    "berkeley_cohort": ("Height and weight at the ages 8 to 18", "Tuddenham and Snyder 1954"),
}
METHODS = {
    "none": "Leaves the curves as they are. It is the naive baseline, called none in the files.",
    "xcorr": "Shifts each curve to where it correlates best with the mean, in five rounds.",
    "pamm": "Ours: the same model, always with free loadings.",
    "elastic": "Ours: elastic alignment of smoothed curves, with free ends.",
    "FGAMM": "Ours: the two-step method of Bauer et al. (2021), with a penalty that it chooses.",
    "fdasrsf": "Elastic alignment to the Karcher mean (Srivastava et al. 2011; Tucker et al. "
    "2013). The sweep tries its own box filter and its penalty. Its warps cannot move the ends.",
    "dba": "Dynamic time warping to a barycentre (Petitjean et al. 2011), by tslearn. The sweep "
    "tries a Sakoe–Chiba band, as a share of the domain.",
    "affinewarp": "Shifts, or warps that are linear between knots (Williams et al. 2020). With a "
    "penalty on the warps, the template also has smoothness_reg_scale = 10.",
    "skfda": "Least-squares shifts, by scikit-fda (Ramos-Carreño et al. 2024). The sweep tries ten "
    "times the rounds at a tenth of the tolerance, and smoothing by a B-spline for every three "
    "points.",
}
RIVALS = (
    "Our methods are told the family of the values and which ends are free, and nothing else. The "
    "four outside packages need whole curves on one grid. They get the curves interpolated to as "
    "many points as the longest one has, and at least 30, held level past their own ends, and each "
    "curve is standardised. They get square roots of counts and logs of positive, skewed values. "
    "None of them was made for curves that are cut short or sparse, and none fits a mixed model. "
    "SITAR, which does, exists only in R and was not run."
)
DESIGNS = (
    "The means are two broad peaks (bumps), one rise (sigmoid), a quick rise with a slow fall "
    "(pulse), three cycles (wave), and three peaks that are narrower than the warps are large "
    "(spikes). Smooth warps are sums of two sines, and rough ones of six. Heights vary by a "
    "gain, by polynomial components, or by smooth noise. The sample paper_design is the "
    "simulation of Bauer et al. (2021)."
)
EARLIER_SETS = 9
DEVELOPED = (
    "The default was developed with all of these real sets and cohorts in view, and with "
    "simulated cases like these. No figure in this report is a test on new data, so expect less "
    "on yours. The rivals had no such advantage, beyond the sweep of a few settings."
)
TASKS = (
    "Each person's true clock is known, and each of three tasks hides it. To stage, a method "
    "gets one to four visits in a row of each person, timed from the first of them, and orders "
    "the people along the course. The rival is the first principal component of the first visit, "
    "which is told its direction; a naive guess has a correlation of 0. To locate, it learns "
    "from the whole records of two thirds of the people, and dates such pieces of the others. "
    "The rival is a random forest, trained on twenty draws of pieces, and the naive answer is "
    "the median time. To forecast, it gets one to three visits of those others on the true "
    "clock, and predicts the first channel at the next two. The rival is a linear mixed model, "
    "with a spline mean and a random level and slope, and the naive answer is the last value. "
    "The forest sees each channel's first value, mean and slope, and has at least ten cases in a "
    "leaf. The mixed model has two inner knots, and sees only the first channel. Neither is "
    "tuned. There is one random split into three folds, and visits outside the training people's "
    "range of time are left out. We changed the default's prior for locating after we had seen its "
    "results. With a flat one, its errors were 0.98 to 1.33 times the forest's, and its intervals "
    "covered 72% to 91%."
)
CHANGED = (
    "Version 0.3 led with one mean of shares and rank correlations over the first nine sets. The "
    "last row of the table of scores is that mean today. Then it was 0.79 for the default of "
    "that version, 0.71 for fdasrsf, 0.68 for xcorr, 0.67 for dba and 0.53 for FGAMM. That "
    "report gave fdasrsf at most 100 points and 10 rounds, and did not scale the curves. On "
    "simulated cases that shift, it pinned the ends of FGAMM. Those limits are gone. The last "
    "two sets were the first test of that version on new data. It failed them, with −2.01 on "
    "heart_sounds and 0.00 on kemar, and the present model was built afterwards."
)
FIRST_SWEEP = (
    "A first sweep did not scale the curves, had noise of 0.1 in place of 0.15, and tried lam = "
    "10 in place of 0.1. Its best errors were 1.78 for fdasrsf, 2.14 for dba, 0.89 for "
    "affinewarp and 1.50 for skfda, beside 0.39 for the default. We changed it to give the "
    "rivals a better chance. The sweep has whole Gaussian curves with shifts or smooth warps, so "
    "its choice need not suit other data. On the real sets it mostly does harm, and there the "
    "defaults run too. The best penalty for affinewarp is the largest that we tried."
)
REFERENCES = (
    "Bauer, A., Scheipl, F., Küchenhoff, H. and Gabriel, A.-A. (2021). Registration for incomplete "
    "non-Gaussian functional data. arXiv:2108.05634.",
    "Eilers, P. H. C. and Marx, B. D. (1996). Flexible smoothing with B-splines and penalties. "
    "Statistical Science 11.",
    "Lindstrom, M. J. and Bates, D. M. (1990). Nonlinear mixed effects models for repeated "
    "measures data. Biometrics 46.",
    "Petitjean, F., Ketterlin, A. and Gançarski, P. (2011). A global averaging method for dynamic "
    "time warping, with applications to clustering. Pattern Recognition 44.",
    "Ramos-Carreño, C., Torrecilla, J. L., Carbajo-Berrocal, M., Marcos, P. and Suárez, A. "
    "(2024). scikit-fda: a Python package for functional data analysis. Journal of Statistical "
    "Software 109.",
    "Srivastava, A., Wu, W., Kurtek, S., Klassen, E. and Marron, J. S. (2011). Registration of "
    "functional data using Fisher–Rao metric. arXiv:1103.3817.",
    "Tucker, J. D., Wu, W. and Srivastava, A. (2013). Generative models for functional data using "
    "phase and amplitude separation. Computational Statistics & Data Analysis 61.",
    "Williams, A. H. and others (2020). Discovering precise temporal patterns in large-scale "
    "neural recordings through robust and interpretable time warping. Neuron 105.",
    "The tables of data name the people who made each set. data/README.md has the licences, and "
    "data/benchmark.csv the address and checksum of every file.",
)


def model(document: Document) -> None:
    """The default's model, in short."""
    document.heading("The model")
    document.text(
        "Curves differ in height and in timing. Registration finds for each curve i a warp, an",
        "increasing function that takes its observed time t to a registered time h at which like",
        "features coincide. The default, called auto, is a nonlinear mixed model (Lindstrom and",
        "Bates 1990). A value is Gaussian, Poisson, binary or Gamma about the linear predictor",
    )
    document.formula(
        "eta_i (t) = mu(h) + g_i (t) (mu(h) - p) + a_i (t) + sum_k f_(i k) psi_k (h), "
        "quad h = t + d_i (t)."
    )
    document.text(
        "The mean μ and the free loadings ψ are penalised splines (Eilers and Marx 1996), and p",
        "is a fitted pivot. The gain g, the level a and the displacement d are Gaussian",
        "processes. Each is a sum of a constant or straight line and of smooth terms of several",
        "ranges, whose variances are estimated; the scores f are standard normal. Heights that",
        "are more than a constant gain and level are called smooth. The noise may have heavy",
        "tails, a scale for each curve, a variance that changes along h (its profile), and",
        "serial correlation. The warps may have heavy tails too.",
    )
    document.text(
        "One objective fits all of this: Laplace's approximation to the log evidence, which is",
        "the likelihood with the random effects and the splines' coefficients integrated out.",
        "Models with no warps, shifts, affine, smooth and rough warps, and with free loadings,",
        "are compared by it, less a penalty of 2 for each place in that list, or further part.",
        "Smooth heights and serial noise are not used together unless the data are sparse, and",
        "some unlikely models are skipped to save time. docs/model.md has the priors, the",
        "objective in full, and these restrictions.",
    )
