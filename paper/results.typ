#import "common.typ": *

= Results

Figures 3 and 4 show the main simulation results, and A7 to A16 those under correlation and with an
adaptive rank. Of all fits, #facts.run.unconverged_fits stopped at their limit of rounds; they are
included.

#show-figures("fig03", "fig04")

== Agreement with the published results <agreement>

We compare every published median of the four errors, except SRVF's #mise-h, which measures something
else (@srvf). @agreement-table counts those that we meet, and @ratios-table says where the others lie.
The first rule asks whether two medians differ by more than their Monte Carlo errors, which we take
from the quartiles of both; an exact copy of the authors' code would meet about 95%. A rule should
fail if the methods are mixed up, so we also apply each with FGAMM and varEM swapped.

The rules with a fixed factor are weak, as the swapped column shows. Their goal of 90% comes from a
trial implementation, and not from any theory.

#results-table(
  name: "agreement-table",
  [The share of published medians that we meet: with our copy of registr, with its FGAMM and varEM
    swapped, and with the library's own methods, which follow the text.],
  6,
  ([Our median against the published one], [Medians], [Copy], [Swapped], [Library], [Goal]),
  facts.agreement.filter(row => not row.earlier).map(row => (
    row.rule,
    grouped(row.medians),
    (row.share, row.swapped, row.text_share).map(percent.with(digits: 1)),
    percent(row.goal),
  )),
  align: numbers-after(1),
)

#let met(cell) = if cell == none [–] else [#fixed(cell.ratio, 2) #if cell.missed > 0 [(#strong(str(cell.missed)) of #cell.settings)]]
#results-table(
  name: "ratios-table",
  [Our median over the published one, as the median over settings, and in bold how many of the
    settings miss by more than Monte Carlo error. Rows in italics are not counted in the headline figure.],
  7,
  ([Rank], [Data], [Method], mise-y, lv, mise-h, mse-d),
  facts.ratios.map(row => (
    (row.rank_mode, row.distribution, if row.judged { row.method } else { emph(row.method) }),
    ("mise_y", "one_minus_lv", "mise_h", "mse_d").map(key => met(row.at(key))),
  )),
)

#show-figures("extra/comparison")

== What decides the agreement <causes>

#let missed(..key) = {
  let rows = facts.ratios.filter(row => row.judged and key.named().pairs().all(((name, values)) => row.at(name) in (values,).flatten()))
  let cells = rows.map(row => ("mise_y", "one_minus_lv", "mise_h", "mse_d").map(metric => row.at(metric))).flatten()
  let total(name) = cells.filter(cell => cell != none).map(cell => cell.at(name)).sum(default: 0)
  [#total("missed") of #total("settings")]
}
#let (fgamms, varems) = (("FGAMM", "FGAMM [inc.]"), ("varEM", "varEM [inc.]"))
Five details of the authors' code are needed to meet their numbers. Chance alone makes one median in twenty miss.

*The cut-offs.* The text cuts curves within their last 40% or 70%, and the authors' code within their
last 30% or 60%. With pinned ends, #mse-d depends on the design alone, so it shows which was used. Under
weak incompleteness it is 0.0063 with the text's cut-off and 0.0045 with the code's. The published medians
are 0.0060 to 0.0063 for Gaussian data at fixed rank, and 0.0044 to 0.0046 everywhere else. So we cut
those runs as the text says.

*varEM's start.* registr takes at most 49 steps of plain expectation-maximisation, from
loadings that R draws with one fixed seed.#footnote[GitHub, julia-wrobel/registr, commit f3827c7: R/fpca_gauss.R.] Its fit of full rank has not converged by then, so
the adaptive rank still depends on the draw. We repeat those steps from the same numbers, and miss
#missed(distribution: "Gaussian", method: varems) medians on Gaussian data and
#missed(distribution: "Gamma", method: varems) on Gamma data. The rows of the library's
varEM in @ratios-table show what a converged fit gives.

*Spikes among FGAMM's components.* Wherever registr raises the covariance's diagonal, it adds a spike. On Gamma data
such spikes are among the leading eigenvectors, and take the place of smooth components. The authors
smooth them before they compute #lv.#source(supplement, "IncRegHelpers/R/simStudy_evalPerformance.R", "563 to 570")
With the same spikes, Gamma FGAMM misses #missed(distribution: "Gamma", method: "FGAMM") medians with pinned ends, and
#missed(distribution: "Gamma", method: "FGAMM [inc.]") with free ends.

*The rounding of times.* registr rounds registered times to four significant digits of the largest. A free end may pass
the domain's end by $10^(-6)$,#source(package, "R/registr.R", "673") and in Gaussian fits some end does. That leaves three decimals, and so a
coarser grid for the covariance. On that grid, Gaussian FGAMM misses #missed(distribution: "Gaussian", method: fgamms) medians.

*SRVF's level.* An SRVF holds a curve's slope but not its level. The authors move each fitted curve so that its mean over the
true times is the true mean,#source(supplement, "IncRegHelpers/R/simStudy_evalPerformance.R", "151 to 161") which no user could do.
#if facts.srvf.mise_y != none [
  That #if facts.srvf.mise_y_true_level > facts.srvf.mise_y [raises the error, since it matches the level at other times than those at which the curve is scored] else [lowers the error].
  On Gaussian curves of rank 3, #mise-y is #fixed(facts.srvf.mise_y_true_level, 4) at the true level, against the published
  #fixed(facts.srvf.published_mise_y, 4). At the level of the curve's own values it is #fixed(facts.srvf.mise_y, 4).
]
The figures show both, and the claims are judged on the curve's own level. At the true level, SRVF misses
#missed(distribution: "Gaussian", method: "SRVF") medians on Gaussian data and #missed(distribution: "Gamma", method: "SRVF") on Gamma data.

#if facts.rounds != none [
  #let span((low, high)) = if low == high [#low] else [#low to #high]
  *What remains.* With free ends and strong incompleteness, the published Gamma FGAMM takes a median of
  #span(facts.rounds.published) rounds, and ours #span(facts.rounds.ours). registr finds these warps by the
  Nelder–Mead method, and we do not know why its rounds go on. Nor do we have a cause for SRVF's misses.
]

== What free ends do <free-ends>

The paper argues from the uncorrelated settings. @free-table counts all that it ran. Free ends lower
the error of the fitted curves and of the lengths far more often than that of the components.
#let counted(..key) = facts.free_ends.find(row => (row.data, row.rank_mode, row.method) == key.pos())
#let weak = counted("Gamma", "adaptive", "varem").mise_y
#let reversed = counted("Gamma", "fixed", "fgamm").one_minus_lv
For varEM on Gamma data with an adaptive rank they lower #mise-y in #weak.ours of #weak.of cases.
At fixed rank they lower Gamma FGAMM's #lv in #reversed.ours of our #reversed.of cases, and in
#reversed.published of the published ones.

#results-table(
  name: "free-table",
  [The cases in which free ends lower the median error, with the published count in brackets. Cases
    are the ranks, cuts and correlations. These are bare medians; @claims has intervals.],
  8,
  ([Data], [Rank], [Method], [Cases], mise-y, lv, mise-h, mse-d),
  facts.free_ends.map(row => (
    (row.data, row.rank_mode, (fgamm: "FGAMM", varem: "varEM").at(row.method), str(row.mise_y.of)),
    ("mise_y", "one_minus_lv", "mise_h", "mse_d").map(key => [#row.at(key).ours (#row.at(key).published)]),
  )),
  align: numbers-after(3),
)

== SRVF's warp error <srvf>

The authors' function for #mise-h never reads SRVF's warps. Whatever they are, it returns the error
of not registering, so the published gains of 79% and 82% compare FGAMM with doing nothing. Our
figures show SRVF's own error as a box, and that of no registration as a dotted line.
#if facts.srvf.mise_h != none [
  Against the box, FGAMM is better #claim("Gaussian: FGAMM's MISE_h is below").ours on Gaussian data
  and #claim("Gamma: FGAMM's MISE_h is below").ours on Gamma data.
  The paper has no naive rival. Shifting each curve to where it correlates best with the mean
  gives #fixed(facts.srvf.shifted, 4) on the first #facts.srvf.shifted_replications Gaussian data sets
  of rank 3, where SRVF has #fixed(facts.srvf.beside_shifted, 4) and FGAMM #fixed(facts.srvf.fgamm, 4).
]

== Subordinate components <subordinate>

The paper finds many small components that together explain much, and reads them as variation in
phase. We fitted its example, unwarped curves of rank 3, with registr's floor under the covariance's
diagonal and without it (Figures A22 and A23). As medians over 25 draws, components 4 to 20 explain
#percent(facts.subordinate.floor.first(), digits: 1) with the floor and
#percent(facts.subordinate.without.first(), digits: 1) without. Each raised diagonal entry adds a
spike of its own, which is the shape that the paper's figure shows.

== The text's FGAMM <text-fgamm>

Following the paper's formulas gives another estimator for Gamma data, and other shares of variance
wherever the floor applies. @text-table compares the two on the same data sets. It is the text's
version that the library warpfit offers.

#results-table(
  name: "text-table",
  [The median error of the text's FGAMM over that of the authors', as geometric means over the
    paper's settings, with pinned and with free ends. Below 1, the text's is better.],
  6,
  ([Rank], [Data], mise-y, lv, mise-h, mse-d),
  facts.text_fgamm.map(row => (
    (row.rank_mode, row.distribution),
    ("mise_y", "one_minus_lv", "mise_h", "mse_d").map(key => if row.at(key) == none [–] else { interval(row.at(key)) }),
  )),
  align: numbers-after(2),
)

== Run time

Each point of Figure 5 is the median of up to #settings.runtime.runs fits, and of at least
#settings.runtime.fewest_runs where they are slow. It times the library on one processor (#facts.runtime_processor). The published
times are those of other software on other hardware. Neither tests a claim about the other.

#show-figures("fig05")

== Berkeley growth study

#let b = settings.berkeley
The data are growth velocities from the smoothed heights of #prose(<tuddenham1954>). Each child is
kept between a random first age below #b.first_age_below and a random last age above
#b.last_age_above (Figure A17). Figures and verdicts use
#if facts.real.berkeley [the authors' draw] else [our own draw, with seed #b.seed,] of
#grouped(facts.berkeley.n_points) points, fitted with $lambda = #b.penalty$, both ends free in the
[inc.] fits, an adaptive rank and at most #b.max_iter rounds (Figures 6 and A18). Figures A19 and A24
vary $lambda$ and the first template.

The paper says that free ends align the growth spurt better. That claim
#stands(([FGAMM], "FGAMM aligns"), ([varEM], "varEM aligns")). We measure it in three ways, since each has a weakness: the age at
the peak is noisy for a child whose record stops before it, and only some children are seen until their growth
slows. The first two components of FGAMM [inc.] explain
#facts.berkeley.components.fgamm_registr_inc.map(row => percent(row.share)).join(" and ") of the variance.

#results-table(
  name: "ranks-table",
  [The number of components chosen. It depends on which ages happen to be cut.],
  4,
  ([Method], [Published], [#if facts.real.berkeley [Authors' draw] else [Shown]], [Our draw, seed #b.seed]),
  facts.berkeley.fits.map(row => (row.method, (row.published, row.shown, row.own).map(n => fixed(n, 0)))),
  align: numbers-after(1),
)

#show-figures("fig06")

== Seismic ground motion

#let s = facts.seismic
#if facts.real.seismic [
  The data are absolute ground velocities from simulated earthquakes, timed from the arrival of the
  first waves (Figure 2).
] else [
  *This chapter uses a synthetic stand-in.* It shows what the analysis produces, and says nothing
  about earthquakes.
]
#if facts.real.seismic and not facts.real.examples [Figure 2 alone is a synthetic stand-in.]
We fit FGAMM with the Gamma family, a free end, $lambda = #s.penalty$, #s.mean_basis mean and
#s.warp_basis warp functions, and the rank that explains #percent(s.explained), to #grouped(s.n_curves)
curves from #s.n_stations stations. The fit #if s.converged [converged] else [stopped unconverged]
after #s.iterations rounds, in #fixed(s.seconds, 1) s#if facts.real.seismic [; the paper's took
3 h 31 min on five cores]. It has #s.shares.len() components, which explain
#s.shares.map(share => percent(share, digits: 1)).join(", ", last: " and ").
The text's FGAMM has #s.text_shares.len(), which explain
#s.text_shares.map(share => percent(share, digits: 1)).join(", ", last: " and ") (Figure E2).

#show-figures("extra/seismic_text")
#show-figures("fig07", "fig08")

The paper reads its associations off Figure 8 and the map of Figure A21. @coefficients-table adds
regressions. Curves of one station are not independent, so the errors are clustered by station.
A station's height also tells where it lies, so an effect of height need not be one of topography;
@claims tests it beside three accounts of the station's place.

#let outcomes = (pc1: "PC 1 score", pc2: "PC 2 score", distortion_5: "Distortion after 5 s", distortion_20: "Distortion after 20 s")
#results-table(
  name: "coefficients-table",
  [Least-squares coefficients with their standard errors, per 5 km from 25 km, per 0.1 of friction
    and per 100 m of station height. Bold marks $p < 0.05$.
    #if not facts.real.seismic [*Synthetic stand-in.*]],
  6,
  ([Outcome], [Distance], [Distance²], [Friction], [Height], $R^2$),
  facts.regressions.chunks(4).map(terms => (
    outcomes.at(terms.first().outcome),
    terms.map(term => {
      let cell = [#fixed(term.estimate, 3) (#fixed(term.standard_error, 3))]
      if term.p_value < 0.05 { strong(cell) } else { cell }
    }),
    fixed(terms.first().r_squared, 2),
  )),
  align: numbers-after(1),
)
