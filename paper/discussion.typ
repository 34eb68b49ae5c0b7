#import "common.typ": *

= Discussion

#let doubted(topics) = facts.claims.filter(row => (
  row.topic in topics and row.verdict in ("does not hold", "partly", "inconclusive")
))
#let simulated = doubted(("Gains over SRVF", "Gaussian data", "Gamma data", "Other settings"))
*What stands.* The paper's contribution is to free the ends of incomplete curves. #let lowers(start) = stands(..(
  ([the fitted curves], "MISE_y"), ([the lengths], "MSE_d"), ([the warps], "MISE_h"),
).map(((thing, metric)) => (thing, start + metric)))
#let (gaussian, gamma) = (lowers("Free ends lower "), lowers("Gamma: free ends lower "))
In its uncorrelated settings, the claim that this lowers the error
#if gaussian == gamma [#gaussian, on Gaussian and on Gamma data alike.] else [#gaussian on Gaussian data. On Gamma data it #gamma.]
That the right likelihood beats a Gaussian one
#stands(([the fitted curves], "FGAMM beats varEM in MISE_y"), ([the warps], "FGAMM beats varEM in MISE_h")).
Of the simulation's claims, #simulated.len() fall
short of their rule or are left open by the Monte Carlo error.

*What a reader should correct.* The gains over SRVF in #mise-h should be read as gains over no
registration, and SRVF's #mise-y rests on the true level. The subordinate components say nothing about phase, as they appear in curves that
have no warps. registr's floor is in the data's units, so its adaptive rank changes with the unit
of measurement. And what the paper reports of FGAMM on Gamma data describes registr's estimator,
not the formula in its text.

*What we could not settle.* Some published medians are not met, and @ratios-table says which. This workflow does not run the R packages, so their run times are not tested.
We lack the relief map, and a station's height is a poor stand-in for it.

*Limits of the evidence.* The simulated warps are cubics, the noise is independent and the mean has
one smooth peak. Real curves are rougher on all three counts. The Berkeley curves were cut at
random once, and the seismic curves come from a numerical model. Our intervals cover Monte Carlo
error in our own runs, and not that in the published medians.
