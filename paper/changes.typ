#import "common.typ": *

#let strict = agreement("All error medians: within Monte")
// These results came from code that has since been replaced, so the workflow cannot compute them.
#let recorded = (
  (
    [Agreement within Monte Carlo error],
    [At commit b259709: 72.0% with the code's cut-offs throughout and the library's varEM; 80.8% with the
      text's cut-offs at fixed rank; 84.1% with registr's varEM for Gaussian data of adaptive rank. The
      other details of @causes came after that.],
    if strict == none [–] else { percent(strict.share, digits: 1) },
  ),
  (
    [PAMM's registered times past the domain],
    [At commit b259709 they were cut off at its ends before scoring. Over 186 fits, scoring them as they are raised #mise-h
      by 0.07% on average, and by 3.5% at most.],
    [As they are],
  ),
  (
    [Distant starts of a warp],
    [When any better start was taken, one Berkeley child's age of 6 was registered at nearly 13, and the first
      component went with a later peak. We chose the margin with Figures 1 and 6 in view.],
    [A margin of 100],
  ),
)
#results-table(
  name: "changed-table",
  [The measures, rules and estimators that we changed after seeing a result. Unless a row says
    otherwise, the old result is what this run gives under the old choice. Our first rules of agreement had a
    factor of 1.35; we added the stricter ones after seeing how little that tells.],
  (1.4fr, 2fr, 0.6fr),
  ([Subject], [Old result], [Now]),
  (
    ..recorded,
    ..facts.agreement.filter(row => row.earlier).map(row => (
      [Rule of agreement. #row.rule],
      [#percent(row.share, digits: 1) of #row.medians medians, for a goal of #percent(row.goal). It leaves out groups, or looks to one side only.],
      [@agreement-table],
    )),
    ..facts.claims.filter(row => row.earlier != "").map(row => (row.claim, row.earlier, row.verdict)),
    ([PAMM's reference], [The best published median, in the last row of each group of @rivals-table], [The best rival]),
    ([Hidden ends], [The last fifth of all curves, in the last row for each data set of @hidden-table], [That of half]),
  ).map(row => row.map(table.cell.with(breakable: false))),
  breakable: true,
)
