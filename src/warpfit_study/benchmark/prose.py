"""What the benchmark's report says whatever the results are."""

from warpfit_study.reports.document import Document

SETS = {
    "supernova": ("Supernovae", "Burns et al. 2011"),
    "river": ("Snowmelt", "Delaigue et al., INRAE"),
    "qpcr": ("DNA", "Guescini et al. 2008"),
    "bacteria": ("Bacteria", "Seiler and Petzoldt"),
    "nmr": ("Spectra", "Larsen et al. 2006"),
    "holter": ("Heartbeats", "Moody and Mark"),
    "running": ("Strides", "Karas et al."),
    "dementia": ("A test of cognition", "Letenneur et al. 1994"),
    "tide": ("Tides", "Fisheries and Oceans Canada"),
    "heart_sounds": ("Heartbeats", "Springer, Tarassenko and Clifford"),
    "kemar": ("Hearing", "Gardner and Martin 1994"),
    "power": ("Electricity", "Australian Energy Market Operator"),
    "eclipse": ("A solar eclipse", "BirdWeather; Pease and Gilbert"),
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
    "auto": "Ours: the default, as above.",
    "none": "Leaves the curves as they are. It is the naive baseline, called none in the files.",
    "xcorr": "Shifts each curve to where it correlates best with the mean, in five rounds.",
    "pamm": "Ours: the same model, always with free components.",
    "elastic": "Ours: elastic alignment of smoothed curves, with free ends.",
    "FGAMM": "Ours: the two-step method of Bauer et al. (2021), with a penalty that it chooses.",
    "fdasrsf": "Elastic alignment to the Karcher mean (Srivastava et al. 2011; Tucker et al. "
    "2013). The sweep tries its own box filter and its penalty. Its warps cannot move the ends.",
    "fdars": "The same alignment, in Rust. The sweep tries a band and a penalty.",
    "dba": "Dynamic time warping to a barycentre (Petitjean et al. 2011), by tslearn. The sweep "
    "tries a Sakoe–Chiba band, as a share of the domain.",
    "affinewarp": "Shifts, or warps that are linear between knots (Williams et al. 2020). With a "
    "penalty on the warps, the template also has smoothness_reg_scale = 10. Its best setting has "
    "no inner knots, so it can draw only affine warps.",
    "skfda": "Least-squares shifts, by scikit-fda (Ramos-Carreño et al. 2024). The sweep tries ten "
    "times the rounds at a tenth of the tolerance, and smoothing by a B-spline for every three "
    "points.",
}
RIVALS = (
    "Our methods are told the family of the values, which ends are free and whether time is a "
    "cycle; xcorr is told the last. The five outside packages need whole curves on one grid. "
    "They get the curves "
    "interpolated to as many points as the longest one has, and at least 30, held level past "
    "their own ends, and each curve is standardised. They get square roots of counts and of "
    "amounts with zeros, logs of positive values, and arcsines of the roots of shares. Each runs "
    "at the best setting of a sweep, which the appendix lists and which is called tuned. Random "
    "draws are seeded from the data. None of these packages was made for curves that are cut "
    "short or sparse, and none fits a mixed model. SITAR, which does, exists only in R and was "
    "not run."
)
DESIGNS = (
    "The means are two broad peaks (bumps), one rise (sigmoid), a quick rise with a slow fall "
    "(pulse), three cycles (wave), and three peaks that are narrower than the warps are large "
    "(spikes). The warps are none, shifts, affine, sums of two sines (smooth) or of six (rough). "
    "A sample crosses means with warps; config/benchmark.yaml has every value."
)
SAMPLES = {
    "clean": "The sample clean has 20 curves of 60 points, with little noise.",
    "drifting": "In drifting, smooth noise is added.",
    "few_and_noisy": "Few and noisy has 12 curves of 30 points.",
    "scattered": "Scattered has 60 curves with 6 to 12 points at random times, cut at both ends.",
    "counts": "Counts are Poisson.",
    "skewed": "Skewed values are Gamma.",
    "overdispersed": "Overdispersed counts are negative binomial.",
    "with_zeros": "Amounts with zeros are Tweedie.",
    "shares": "Shares are beta.",
    "paper_design": "The paper design is that of Bauer et al. (2021).",
}
DEVELOPED = (
    "The default was developed with the real sets, the cohorts and simulated cases like these in "
    "view, and the rivals were not. Only the set-aside cases are a test on new data."
)
SET_ASIDE = (
    "These simulated cases imitate fifteen fields of application, from blood pressure to "
    "satellite images. We wrote them, and tuned on none but commuters (see the appendix). The "
    "newest five were first "
    "scored on this version. The other ten were scored on earlier versions too, so they may have "
    "informed later changes. The score is the share of the true timing that a method removes, "
    "where the mean is steep, apart from a cubic re-timing that all curves share. To save time, "
    "fdasrsf did not run on them."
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
    "range of time are left out."
)
SWEEP = (
    "The sweep has whole Gaussian curves with shifts or smooth warps, so its choice need not suit "
    "other data. On the real sets it often does harm, so there the defaults run too: those of "
    "dba, affinewarp and skfda beside their tuned settings, and that of fdasrsf beside a tuned "
    "fdars. The best penalty for affinewarp is the largest that we tried."
)
CHANGED = (
    "Five choices were changed after their results had been seen. First, the sweep did not scale "
    "the curves, had noise of 0.1 in place of 0.15, and tried lam = 10 in place of 0.1. Its best "
    "errors were then 1.78 for fdasrsf, 2.14 for dba, 0.89 for affinewarp and 1.50 for skfda, "
    "beside 0.39 for the default; the change gives the rivals a better chance. Second, the prior "
    "for locating was flat, which gave 0.98 to 1.33 times the forest's errors and a cover of 72% "
    "to 91%. Third, shares and rank correlations were averaged together, over the first nine "
    "real sets. That gave 0.79 for the default of version 0.3, 0.71 for fdasrsf and 0.68 for "
    "xcorr. Fourth, a tuned fdasrsf ran on the first eleven real sets, with a mean score of "
    "0.65 beside 0.73 at its defaults. A tuned fdars has taken its place. Fifth, the "
    "default first scored 0.24 on commuters, and 0.74 on the newest five set-aside cases. A "
    "threshold in its search had hidden the commuters' bell. We lowered it, so that case is no "
    "longer a test."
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
        "Bates 1990). A value follows one of several families about the linear predictor",
    )
    document.formula(
        "eta_i (t) = mu(h) + g_i (t) (mu(h) - p) + a_i (t) + sum_k f_(i k) psi_k (h), "
        "quad h = t + d_i (t)."
    )
    document.text(
        "The mean μ and the free components ψ are penalised splines (Eilers and Marx 1996), and p",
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
        "Models with no warps, shifts, affine, smooth and rough warps, and with free components,",
        "are compared by it, less a penalty of 2 for each place in that list, or further part.",
        "Smooth heights and serial noise are not used together unless the data are sparse, and",
        "some unlikely models are skipped to save time. docs/model.md has the priors, the",
        "objective in full, and these restrictions.",
    )
