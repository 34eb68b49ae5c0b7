#import "common.typ": *

= Beyond the paper: one likelihood for phase and amplitude <extension>

The paper's methods alternate between two criteria, leave $lambda$ to the user and give no
uncertainty. Treating the warp as a random effect avoids all three, and is not new: see
#prose(<lindstrom1995>) and SITAR @cole2010 for shifts and scales, and #prose(<raket2014>), with the
package pavpop, for smooth warps.

#block(breakable: false)[
Our phase-amplitude mixed model (PAMM) applies the idea to the
paper's setting of exponential families, principal components and free ends:
$ w_i (t) = t + B(t) delta_i, quad delta_i tilde N(0, Sigma), quad c_i tilde N(0, I). $
]
$B$ is one spline basis over the whole domain, pinned at its complete ends, and the increasing $w_i$
is either the warp or its inverse. Every step raises one objective, Laplace's approximation to the
marginal likelihood. It also chooses the smoothness of the mean, the direction and roughness of the
warps, the model of the noise and, if asked, the rank. The manual's page on the model has the formulas.
#if facts.extension.seconds != none [The median fit took #fixed(facts.extension.seconds, 2) s.]

#let group-names = (
  "none": [No correlation],
  amplitude_incompleteness: [Height with length],
  amplitude_phase: [Height with phase],
  added: [Added settings],
)

== Accuracy

The simulation favours PAMM twice. Its warps are forward cubics, which PAMM can represent exactly.
And without correlation their mean is the identity, which PAMM assumes and the paper's methods do
not. So we also let each rival be _centred_: its registered axis is renamed so that its mean warp is
the identity. The added settings have rank 3 and observation times independent of the warps, with
other warps, two peaks, other free ends or 10 to 20 points. To save time PAMM has
#facts.extension.replications replications a setting; rivals are then judged on those same data sets. @rivals-table has
the ratios, and Figures E3 to E5 the errors.

#let cell(row) = if row == none [–] else [
  #interval((row.ratio, row.low, row.high)) \ #text(7pt)[#row.wins won, #row.losses lost of #row.settings]
]
#let metrics = ("mise_y", "one_minus_lv", "mise_h", "mse_d")
#let references = (
  centred: [Best rival, centred if that helps],
  "as fitted": [Best rival as fitted],
  "no registration": [No registration],
)
#results-table(
  name: "rivals-table",
  [PAMM's median over a reference's at fixed rank, as geometric means over settings. The best rival
    is chosen for each setting and error among all FGAMM and varEM fits to the same data. A setting
    is won or lost if its paired interval excludes 1. _Best published_ is our earlier reference.],
  (auto, 1fr, auto, auto, auto, auto),
  ([Settings], [Reference], mise-y, lv, mise-h, mse-d),
  facts.extension.groups.map(group => {
    let rows = references.pairs().map(((key, name)) => (name, metrics.map(m => cell(rival(group, key, m)))))
    let theirs = facts.extension.published.at(group, default: none)
    if theirs != none { rows.push(([Best published], metrics.map(m => fixed(theirs.at(m), 2)))) }
    (table.cell(rowspan: rows.len(), group-names.at(group)), rows, table.hline(stroke: 0.2pt))
  }),
  align: numbers-after(2),
)

#show-figures("extra/pamm_gaussian", "extra/pamm_gamma", "extra/pamm_added")

== Intervals

@coverage-table gives the coverage. The intervals come from the linearised posterior and the error of $alpha$ and $psi_k$. They ignore
the error of $Sigma$ and the choice of basis. Registered time is defined by the mean warp being the
identity, so its intervals cannot cover a truth whose mean warp is not, as where height is
correlated with phase.

#let covered(group, label, family) = {
  let row = facts.extension.settings.find(row => (row.group, row.label, row.family) == (group, label, family))
  ("coverage_mean", "coverage_time", "coverage_completion").map(key => (
    if row == none [–] else { percent(row.at(key)) }
  ))
}
#results-table(
  name: "coverage-table",
  [How often the pointwise 95% intervals hold the truth in each setting: for the fitted mean, the
    registered time, and the mean where a curve was not observed.],
  (auto, 1fr) + (auto,) * 6,
  ([Settings], [], ..for family in ([Gaussian], [Gamma]) { ([#family \ Mean], [\ Time], [\ Unseen]) }),
  facts.extension.groups.map(group => {
    let labels = facts.extension.settings.filter(row => row.group == group).map(row => row.label).dedup()
    let rows = labels.map(label => (label, covered(group, label, "Gaussian"), covered(group, label, "Gamma")))
    (table.cell(rowspan: rows.len(), group-names.at(group)), rows, table.hline(stroke: 0.2pt))
  }),
  align: numbers-after(2),
)

#if facts.own_methods.len() > 0 [
  == The library's default

  Real curves seldom follow a few components, and free components can take timing for height. So the
  library's default, _auto_, first gives the heights fixed shapes, and weighs warps from none to rough
  ones by their evidence. PAMM's free components then win if they raise it. Here PAMM's model is true,
  so @default-table shows what the choice costs, and what elastic alignment loses where it is not needed.

  #results-table(
    name: "default-table",
    [Medians over those of the best FGAMM or varEM, centred if that helps, and over no registration,
      as geometric means over the paper's fixed-rank settings with
      #facts.own_methods.first().replications replications each; and the mean coverage of 95% intervals for
      the mean and the registered time.],
    (1fr,) + (auto,) * 7,
    ([Settings], [Method], mise-y, mise-h, [#mise-h, to none], [Mean], [Time], [Seconds]),
    facts.own_methods.sorted(key: row => (row.correlation != "none", row.correlation)).map(row => (
      (group-names.at(row.correlation, default: row.correlation), row.method),
      (row.mise_y, row.mise_h, row.unregistered).map(x => fixed(x, 2)),
      (percent(row.coverage_mean), percent(row.coverage_time), fixed(row.seconds, 2)),
    )),
    align: numbers-after(2),
  )
]

#if facts.benchmark != none [
  == The default on other curves <benchmark>

  #let b = facts.benchmark
  The project's benchmark is a run of its own, `make benchmark`, whose stored tables we quote. It has
  #b.cases simulated cases of other shapes, warps and noise, and #b.sets public data sets, each with a
  truth about its timing that no method sees. The default was developed with these sets and with such
  cases in view, so @benchmark-table flatters it. _mixed_ is its model without free components.

  #results-table(
    name: "benchmark-table",
    [The error in time, in percent of the domain plus 0.1, as a geometric mean of the simulated
      cases' means; and the mean score on the real sets, where doing nothing gives 0 and the truth at most 1.
      _xcorr_ is a plain shift, and _dba_ is tslearn's barycentre averaging.],
    b.methods.len() + 1,
    ([], ..b.methods.map(row => [#row.first()])),
    (([Simulated], b.methods.map(row => fixed(row.at(1), 2))), ([Real], b.methods.map(row => fixed(row.at(2), 2)))),
    align: numbers-after(1),
  )

  #let measures = (time_error: "the error in time", planted: "a planted distortion", hidden: "hidden points")
  Some other method beats the default in #b.lost.first() of the simulated cases and in #b.lost.last() of the
  scores on real curves. The paired interval excludes a tie in #b.clear.len():
  #b.clear.map(((study, case, metric, winner, ours, theirs)) => [
    #study#if case != "" [ (#case)], on #measures.at(metric, default: "the truth"), #fixed(ours, 2) against #winner's #fixed(theirs, 2)]).join("; ").
]

== On the applications

#for (name, fit) in facts.pamm [
  #let data = if name == "Berkeley" [our Berkeley draw] else if facts.real.seismic [the seismic curves] else [the synthetic stand-in]
  On #data PAMM #if fit.converged [converged] else [did not converge], with
  #fit.n_components components and #fit.warp_basis #fit.warp_direction warp functions.
]
To test the methods out of sample we hid a random fifth of each curve, #settings.holdout.repeats
#if settings.holdout.repeats == 1 [time] else [times], and separately the last fifth. Hiding that of
all curves, our earlier test, asks about times that no curve shows, where every model is held level.
So we also hide it in half of the curves. Two naive guesses stand beside the models: straight lines
between a curve's points, level beyond them, and the curve's own mean.

#let guesses = ("lines", "own_mean", "varem", "fgamm_registr", "fgamm", "pamm", "auto")
#let leaders(row) = guesses.filter(key => row.at(key + "_tied") > 0.5)
#let leads(..keys) = facts.holdout.filter(row => keys.pos().any(key => key in leaders(row))).len()
A method ties with the best if their paired interval, from resampled curves, includes no difference.
Of the #facts.holdout.len() tests in @hidden-table, PAMM is alone the best in
#facts.holdout.filter(row => leaders(row) == ("pamm",)).len(), and the best or tied in #leads("pamm"). The
default is the best or tied in #leads("auto"), and a naive guess in #leads("lines", "own_mean").

#let schemes = (random: [a random fifth], last_of_half: [last fifth of half], last: [last fifth of all])
#results-table(
  name: "hidden-table",
  [Root mean squared error on the hidden points, in cm a year and in m/s, with its standard error beneath.
    The best and those tied with it are bold.
    _Beyond_ is the share of them past the last time seen. varEM treats all values as Gaussian.
    #if not facts.real.seismic [*The seismic rows are a synthetic stand-in.*]],
  10,
  ([Data], [Hidden], [Beyond], [Lines], [Own mean], [varEM], [FGAMM], [Text's], [PAMM], [Default]),
  facts.holdout.map(row => (
    (row.data, schemes.at(row.hidden), percent(row.beyond)),
    guesses.map(key => [
      #(if key in leaders(row) { strong } else { text })(fixed(row.at(key), 3)) \ #text(7pt, fixed(row.at(key + "_se"), 3))
    ]),
  )),
  align: numbers-after(2),
)

#show-figures("extra/pamm_berkeley", "extra/pamm_seismic")
