#import "common.typ": *

= Extension: one likelihood for phase and amplitude

_This chapter is ours, and is not part of the paper._ The paper's methods alternate between two
criteria, leave $lambda$ to the user and give no uncertainty. The phase-amplitude mixed model (PAMM)
treats the warp as a random effect beside the scores:
$ w_i (t) = t + B(t) delta_i, quad delta_i tilde N(0, Sigma), quad c_i tilde N(0, I). $
$B$ is one spline basis over the whole domain, pinned at its complete ends, and the increasing $w_i$
is either the warp or its inverse. As $Sigma$ is estimated, no $lambda$ is left to choose. We
linearise the model at each curve's posterior mode, take a guarded step on the marginal likelihood
while holding the mean warp at the identity, and repeat. The roughness penalties, the direction and
size of $B$ and, if asked, the rank are chosen from the data.
#if facts.extension.seconds != none [The median fit in this study took
  #fixed(facts.extension.seconds, 2) s.]

== On the paper's settings

The simulated warps are forward cubics, a family that PAMM can represent exactly, so this comparison
favours it. The correlated settings break its assumptions that phase is independent of amplitude and
that the mean warp is the identity.

#results-table(
  [PAMM's median over the best published FGAMM or varEM median at fixed rank: geometric means over
    the settings, and the largest ratio in any of them.],
  8,
  ([Correlation], [Settings], mise-y, lv, mise-h, mse-d, [Largest \ #mise-y], [Largest \ #mise-h]),
  facts.extension.published.map(row => (
    (row.correlation, str(row.settings)),
    ("mise_y", "one_minus_lv", "mise_h", "mse_d", "worst_y", "worst_h").map(key => fixed(row.at(key), 2)),
  )),
  align: numbers-after(1),
)

#show-figures("extra/pamm_gaussian", "extra/pamm_gamma")

== On settings that were not made for it

These have rank 3, observation times drawn independently of the warps and, unless they say
otherwise, weak trailing incompleteness.

#results-table(
  [PAMM's median over that of our FGAMM on the added settings.],
  6,
  ([Data], [Setting], mise-y, lv, mise-h, mse-d),
  facts.extension.added.map(row => (
    (row.family, row.label),
    ("mise_y", "one_minus_lv", "mise_h", "mse_d").map(key => fixed(row.at(key), 2)),
  )),
  align: numbers-after(2),
)

#show-figures("extra/pamm_added")

== Intervals and completion

The intervals come from the linearised posterior and the error of $alpha$ and $psi_k$. They ignore
the error of $Sigma$ and the choice of basis. Registered time is defined by the mean warp being the
identity, so its intervals cannot cover a truth whose mean warp is not.

#results-table(
  [How often the pointwise 95% intervals hold the truth, averaged over settings.],
  5,
  ([Settings], [Data], [Fitted mean], [Registered time], [Completion]),
  facts.extension.coverage.map(row => (
    (row.group, row.family),
    ("coverage_mean", "coverage_time", "coverage_completion").map(key => percent(row.at(key), digits: 1)),
  )),
  align: numbers-after(2),
)

== On the applications

#for (name, fit) in facts.pamm [
  #let data = if name == "Berkeley" [Berkeley curves] else if facts.real.seismic [seismic curves] else [synthetic stand-in]
  On the #data PAMM #if fit.converged [converged] else [did not converge], with
  #fit.n_components components and #fit.warp_basis #fit.warp_direction warp functions.
]
To test the methods out of sample we hid a random fifth of each curve, #settings.holdout.repeats
#if settings.holdout.repeats == 1 [time] else [times], and separately its last fifth. The Berkeley
velocities are already smooth, which makes their hidden points easy to predict. All methods assume
independent noise; where it is not, as in ground motion, a warp can line up ripples that are not
shared features.

#results-table(
  [Root mean squared error on the hidden points, in cm a year and in m/s. varEM treats the seismic
    values as Gaussian. #if not facts.real.seismic [*The seismic rows are a synthetic stand-in.*]],
  5,
  ([Data], [Hidden], [varEM], [FGAMM], [PAMM]),
  facts.holdout.map(row => (
    (row.data, if row.hidden == "random" [a random fifth] else [the last fifth]),
    ("varem", "fgamm", "pamm").map(key => fixed(row.at(key), 3)),
  )),
  align: numbers-after(2),
)

#show-figures("extra/pamm_berkeley", "extra/pamm_seismic")
