#import "common.typ": *

= Introduction

Growth spurts and the shaking after an earthquake come earlier in one curve than in another, and a
record often stops before its process does. Most methods of registration pin both ends of a curve,
which distorts one that was cut short (Figure 1). The paper frees those ends, and combines this with
functional principal components for exponential families. Its motive is simulated ground motion
(Figure 2). We ask whether an independent implementation gives the same numbers, and whether those
numbers carry the paper's conclusions.

#show-figures("fig01", "fig02")

= Methods

== The model and its estimators

#block(breakable: false)[
Curve $i$ is observed at its own times $t^*_(i j)$. An increasing _inverse warp_ $h_i$ takes them to
an internal time on which all curves share their features. There, the mean of an observation is
$ "E"[y_(i j)] = g(alpha(t) + sum_(k=1)^K c_(i k) psi_k (t)), quad t = h_i (t^*_(i j)), $
]
with a response function $g$, a mean $alpha$, eigenfunctions $psi_k$ and scores $c_(i k)$. The warps
carry the variation in phase, and the scores the variation in amplitude.

*Registration.* Given a template for a curve, $h_i$ is the cubic spline with rising coefficients
that maximises the likelihood, less $lambda n_i (L_i - L^*_i)^2$ for changing the observed length
$L^*_i$ of a curve of $n_i$ points into $L_i$. A method marked [inc.] frees the incomplete ends; the
others pin them. We take constrained Newton steps from the identity. That alone stops in a local
minimum for Figure 1, so a first registration also descends from the best two of 32 other warps.
Such a warp is taken only if it raises the log-likelihood by 100, with Gaussian noise estimated from
the curve's second differences.

*Components.* _FGAMM_ smooths the covariance of the centred values, corrects it for the link
@hall2008, and uses its eigenfunctions in a generalised mixed model @gertheiss2017. _varEM_ is
probabilistic PCA in a spline basis @wrobel2019, and treats Gamma data as Gaussian. Registration and
components alternate, from the mean of all points as the first template, until the registered times
change by at most $10^(-4)$ in mean square on a unit domain, for at most 100 rounds. Unless stated
otherwise a warp has 4 basis functions, the mean 8 and the covariance 10 × 10. An _adaptive_ rank is
the least that explains 90%; FGAMM also drops components under 2%, and varEM then has 20 functions.

*Two versions of each.* registr departs from the paper's text (@departures). Here _FGAMM_ and
_varEM_ are our copies of registr's, which produced the published results. The simulation's agreement and claims are judged
on them. _The text's FGAMM_ and _the library's varEM_ follow the paper's formulas, for at most 20 rounds, and
are what the library warpfit offers. The applications use the library's varEM.

*SRVF*, the competitor, aligns square-root velocity functions @srivastava2011 to their principal
components @tucker2014, and needs complete curves.
#if settings.simulation.srvf_backend == "compiled" [We use a compiled equivalent of the Python
  package fdasrsf, with its steps of up to 10 × 10 cells and its 50 rounds. After three rounds
  it searches only within about 0.3 of the last warp, and only once a curve or its target has
  changed by 0.3%.] else [We use the Python
  package fdasrsf.] The paper used the R package fdasrvf#if settings.simulation.srvf_backend == "compiled" [, whose central differences we follow].
For an adaptive rank it aligns the curves at the true rank, and then again at the rank that explains 90%.

== The simulation

#let d = settings.simulation.defaults
#let lambdas = settings.simulation.paper_penalties
A data set has #listed(d.n_curves) curves on #listed(d.n_points) equal steps of internal time. The
mean $m$ is the $N(0.45, 0.2^2)$ density scaled to a peak of 1, and $3.5 m - 3$ with a log link for
Gamma data. The eigenfunctions are orthogonal polynomials of degree 2 to $K + 1$ with unit norm on
the grid, and the eigenvalues are
#listed(d.eigenvalues.map(values => "(" + values.map(str).join(", ") + ")")). Gaussian noise has a
standard deviation of #listed(d.noise_sd), and Gamma values a shape of #listed(d.gamma_shape). A
warp is a cubic whose coefficients rise by three uniform draws. A curve is complete, or stops at a
uniform point after #percent(d.levels.weak.end.first()) (_weak_ incompleteness) or
#percent(d.levels.strong.end.first()) (_strong_) of its steps. For Gaussian data at fixed rank those shares are 60% and 30% (@causes). Its height is independent of the
rest, or correlated with its phase or with its length (Figures A1 to A6). #let penalties(own) = if own.fgamm == own.varem [#own.fgamm for both estimators] else [#own.fgamm for FGAMM and #own.varem for varEM]
On Gaussian data $lambda$ is #penalties(lambdas.gaussian). On Gamma data it is #penalties(lambdas.gamma).

Each setting has #settings.simulation.replications replications, and every method sees the same data
sets. A data set's seed is a hash of its setting's values together with its number, so our draws are
not the authors'.#if facts.left_out != () [ @left-out-table lists the combinations that are not run.]

#if facts.left_out != () {
  results-table(
    name: "left-out-table",
    [The combinations that are left out. Methods and settings have their names in the config.],
    (1fr, 1.1fr, 1.2fr),
    ([Methods], [Cases], [Reason]),
    facts.left_out,
  )
}

*Errors.* #mise-y is the integrated squared error of the fitted means over observed time, and
#mise-h that of the warps over internal time, both averaged over curves. #mse-d is the mean squared
error of the registered length, and #lv the share of the true eigenfunctions' span that the
estimated ones miss. Lower is better throughout.

== How claims are judged <judging>

Two methods are compared by the ratio of their medians. Its 95% interval comes from 1,000 resamples
of the replications, the same for both. A case counts for or against a claim only if its interval
lies on one side, and is otherwise unclear. A verdict is _inconclusive_ if it would change with the
unclear cases, or within an interval. In the applications we resample children or whole stations;
the fits themselves are not repeated. A claim about other software is _not testable here_.

The rules are ours, since the paper states most claims in words. They were not registered in
advance, and those for the applications were written with the fitted curves in view. Where we
replaced a measure or a rule after seeing its result, @changed-table gives the earlier result too.
