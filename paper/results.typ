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

The factor of 1.35 was our first rule, with a goal of 90%. Both came from a trial implementation,
which met 93% of a subset at that factor, and not from any theory. We added the stricter rules after
seeing how little it tells. Below the rules in use, the table has our two earlier ways of running the study, under the
first rule, and three earlier rules, which left out groups or looked to one side only.

#results-table(
  name: "agreement-table",
  [The share of published medians that we meet: with the authors' estimators, with FGAMM and varEM
    swapped, and with the estimators of the text. Rows in italics have been replaced.],
  6,
  ([Our median against the published one], [Medians], [Share], [Swapped], [Text's], [Goal]),
  facts.agreement.map(row => (
    if row.earlier { emph(row.rule) } else { row.rule },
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

== Causes of the misses <causes>

#let missed(..key) = {
  let rows = facts.ratios.filter(row => row.judged and key.named().pairs().all(((name, start)) => row.at(name).starts-with(start)))
  let cells = rows.map(row => ("mise_y", "one_minus_lv", "mise_h", "mse_d").map(metric => row.at(metric))).flatten()
  let total(name) = cells.filter(cell => cell != none).map(cell => cell.at(name)).sum(default: 0)
  [#total("missed") of #total("settings")]
}
*The cut-offs.* The text cuts curves within their last 40% or 70%, and the authors' code within their
last 30% or 60%. With pinned ends, #mse-d depends on the design alone, so it shows which was used. Under
weak incompleteness it is 0.0063 with the text's cut-off and 0.0045 with the code's. The published medians
are 0.0060 to 0.0063 for Gaussian data at fixed rank, and 0.0044 to 0.0046 everywhere else. So we cut
those runs as the text says. They now miss #missed(distribution: "Gaussian", rank_mode: "fixed") medians.

*The adaptive rank of varEM.* registr reads it off 49 steps of plain expectation-maximisation, from
loadings that R draws with one fixed seed.#footnote[GitHub, julia-wrobel/registr, commit f3827c7: R/fpca_gauss.R.] That fit has not converged, so its
shares of variance still depend on the draw. We repeat those steps from the same numbers for Gaussian data.
They miss #missed(distribution: "Gaussian", rank_mode: "adaptive", method: "varEM") medians. The rows of the library's
varEM in @ratios-table show what a converged fit gives.

*Unexplained: Gamma FGAMM with free ends* misses #missed(distribution: "Gamma", method: "FGAMM [inc.]") medians, above all in #lv.
For Gamma data registr finds the warps by the Nelder–Mead method, and takes more rounds than we do. In
a separate trial on two data sets with stored results of registr, that did not account for the gap. registr's #lv is 0.71 and
0.75 there. From registr's own registered times our components give 0.68 and 0.65, and with 14 rounds of our own they give 0.54 and 0.65.
So at least a part of the gap arises after registration.
#if facts.largest_miss != none [
  More rounds may matter for #mse-d. Its largest miss is #fixed(facts.largest_miss.ours, 4) against the published
  #fixed(facts.largest_miss.published, 4), at rank #facts.largest_miss.rank with
  #facts.largest_miss.incompleteness incompleteness.
]

*Unexplained: SRVF on Gaussian data* misses #missed(distribution: "Gaussian", method: "SRVF") medians, and our #mise-y is the lower
one. The authors give each fitted curve its true level, but that would lower their error and not ours. They used the R package, and we
follow the Python one.

*The rest.* Chance alone makes one median in twenty miss. Gaussian FGAMM of adaptive rank misses
#missed(distribution: "Gaussian", rank_mode: "adaptive", method: "FGAMM"), and varEM on Gamma data
#missed(distribution: "Gamma", method: "varEM"). We have no cause for what exceeds chance there.

== What free ends do <free-ends>

The paper argues from the uncorrelated settings. @free-table counts all that it ran. Free ends lower
the error of the fitted curves and of the lengths far more often than that of the components.
#let counted(..key) = facts.free_ends.find(row => (row.data, row.rank_mode, row.method) == key.pos())
#let weak = counted("Gamma", "adaptive", "varem").mise_y
#let reversed = counted("Gamma", "fixed", "fgamm").one_minus_lv
For varEM on Gamma data with an adaptive rank they lower #mise-y in #weak.ours of #weak.of cases.
One result differs from the paper's: at fixed rank they lower Gamma FGAMM's #lv in #reversed.ours of our
#reversed.of cases, and in #reversed.published of the 18 published. We have not found why.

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
#settings.runtime.fewest_runs where they are slow. It times our implementation, and the published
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

That free ends align the growth spurt better #stands(claim("FGAMM aligns")) for FGAMM and
#stands(claim("varEM aligns")) for varEM. We measure it in three ways, since we replaced the first
after it spoke against the claim, with the text's FGAMM and a single start for each warp. The age at
the peak is noisy for a child whose record stops before it, and the second measure uses fewer
children. The first two components of FGAMM [inc.] explain
#facts.berkeley.components.fgamm_registr_inc.map(row => percent(row.share)).join(" and "). The verdicts on
their meaning depend on the starts of the warps. When we took any distant start that fitted better,
one child's age of 6 was registered at nearly 13, and the first component went with a later peak.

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
