#import "common.typ": *

= Simulation study

Each setting has #settings.simulation.replications replications, and every method sees the same data
sets. #mise-y is the integrated squared error of the fitted means and #mise-h that of the warps.
#mse-d is the squared error of the registered length, and #lv the share of the true eigenfunctions'
span that the estimated ones miss. Lower is better throughout. Figures A1 to A6 show the data, and
A7 to A16 the results under correlation and with the rank chosen from the data. Of all fits,
#facts.run.unconverged_fits stopped at their limit of rounds; they are included.

#show-figures("fig03", "fig04")

== Agreement with the published results

#results-table(
  [The share of our medians that agree with the published ones, against the goals that we set.],
  4,
  ([Our median against the published one], [Medians], [Share], [Goal]),
  facts.agreement.map(row => (row.rule, grouped(row.medians), percent(row.share, digits: 1), percent(row.goal))),
  align: numbers-after(1),
)

#show-figures("extra/comparison")

#results-table(
  [Our median over the published one, as the median over settings. SRVF has no entry for #mise-h,
    since the published number measures something else (@differences).],
  8,
  ([Rank], [Data], [Method], mise-y, lv, mise-h, mse-d, [Components]),
  facts.ratios.map(row => (
    (row.rank_mode, row.distribution, row.method),
    ("mise_y", "one_minus_lv", "mise_h", "mse_d", "n_components").map(key => fixed(row.at(key), 2)),
  )),
  align: numbers-after(3),
)

== Run time

Each point of Figure 5 is the median of up to #settings.runtime.runs fits, and of at least
#settings.runtime.fewest_runs where they are slow, with nothing else running. The published times
were taken on other hardware, so only large ratios and the order of the methods carry over.

#show-figures("fig05")

= Berkeley growth study

We smooth each child's heights, take growth velocities, and keep those between a random first age
below #settings.berkeley.first_age_below and a random last age above
#settings.berkeley.last_age_above. The figures show our own draw, fitted with
$lambda = #settings.berkeley.penalty$. Where both ends are pinned, a child whose record stops during
the growth spurt cannot be moved to meet the others; with free ends it can. Figures A17 to A19 and
A24 show the data, the warps, and the effects of $lambda$ and of the first template.

#show-figures("fig06")

= Seismic ground motion

#let s = facts.seismic
#if facts.real.seismic [
  The data are absolute ground velocities from simulated earthquakes, timed from the arrival of the
  first waves (Figure 2).
] else [
  *This chapter uses a synthetic stand-in.* It shows what the analysis produces, and says nothing
  about earthquakes.
]
#if facts.real.seismic and not facts.real.examples [Figure 2 alone is a synthetic stand-in.]
We fit FGAMM with the Gamma family, a free end and $lambda = #s.penalty$ to #grouped(s.n_curves)
curves from #s.n_stations stations. The fit #if s.converged [converged] else [stopped unconverged]
after #s.iterations rounds, in #fixed(s.seconds, 1) s#if facts.real.seismic [; the paper's took
3 h 31 min on five cores]. It has #s.shares.len() components, which explain
#s.shares.map(share => percent(share, digits: 1)).join(", ", last: " and ").
#if facts.real.seismic and s.shares.len() > 2 [
  The paper finds two. Our first two explain #percent(s.shares.slice(0, 2).sum(), digits: 1), short
  of the #percent(s.explained) that the rule asks for, and the third is above its floor of
  #percent(s.min_share). The shares come from a covariance that we correct for the link as the
  paper's text says, and its code does not (@differences).
]

#show-figures("fig02", "fig07", "fig08")

The paper reads its associations off Figure 8 and the map of Figure A21. The table below adds
regressions. Curves of one station are not independent, so the errors are clustered by station.
A station's height also tells where it lies, so an effect of height need not be one of topography.

#let outcomes = (pc1: "PC 1 score", pc2: "PC 2 score", distortion_5: "Distortion after 5 s", distortion_20: "Distortion after 20 s")
#results-table(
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
