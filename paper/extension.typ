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
warps, the model of the noise and, if asked, the rank. The manual's page on the model has the formulas,
and the project's benchmark, a report of its own, tries the model on other curves.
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
#let correlated = rival("amplitude_phase", "centred", "mise_h")
#if correlated != none [
  Where height is correlated with phase, PAMM's warp error is clearly lower in #correlated.wins of
  #correlated.settings settings, and clearly higher in #correlated.losses.
]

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
    is won or lost if its paired interval excludes 1. _Best published_ is the lowest published median, on other data sets.],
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
the error of $Sigma$. Registered time is defined by the mean warp being the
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

== On the applications

#for (name, fit) in facts.pamm [
  #let data = if name == "Berkeley" [our Berkeley draw] else if facts.real.seismic [the seismic curves] else [the synthetic stand-in]
  On #data, PAMM chose #fit.n_components components, and #fit.warp_direction warps with
  #fit.warp_basis basis functions#if not fit.converged [, but did not converge].
]
To test the methods out of sample we hid a random fifth of each curve, #settings.holdout.repeats
#if settings.holdout.repeats == 1 [time] else [times], and separately the last fifth. Hiding the last fifth of
all curves asks about times that no curve shows, where every model is held level.
So we also hide it in half of the curves. Two naive guesses stand beside the models: straight lines
between a curve's points, level beyond them, and the curve's own mean.

#let guesses = ("lines", "own_mean", "varem", "fgamm_registr", "fgamm", "pamm")
#let leaders(row) = guesses.filter(key => row.at(key + "_tied") > 0.5)
#let leads(..keys) = facts.holdout.filter(row => keys.pos().any(key => key in leaders(row))).len()
A method ties with the best if their paired interval, from resampled curves, includes no difference.
Of the #facts.holdout.len() tests in @hidden-table, PAMM is alone the best in
#facts.holdout.filter(row => leaders(row) == ("pamm",)).len(), and the best or tied in #leads("pamm"). A
naive guess is the best or tied in #leads("lines", "own_mean").

#let schemes = (random: [a random fifth], last_of_half: [last fifth of half], last: [last fifth of all])
#results-table(
  name: "hidden-table",
  [Root mean squared error on the hidden points, in cm a year and in m/s, with its standard error beneath.
    The best and those tied with it are bold.
    _Beyond_ is the share of them past the last time seen. varEM treats all values as Gaussian.
    #if not facts.real.seismic [*The seismic rows are a synthetic stand-in.*]],
  9,
  ([Data], [Hidden], [Beyond], [Lines], [Own mean], [varEM], [FGAMM], [Text's], [PAMM]),
  facts.holdout.map(row => (
    (row.data, schemes.at(row.hidden), percent(row.beyond)),
    guesses.map(key => [
      #(if key in leaders(row) { strong } else { text })(fixed(row.at(key), 3)) \ #text(7pt, fixed(row.at(key + "_se"), 3))
    ]),
  )),
  align: numbers-after(2),
)

#show-figures("extra/pamm_berkeley", "extra/pamm_seismic")
