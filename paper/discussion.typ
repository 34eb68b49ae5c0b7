#import "common.typ": *

= Discussion

#let doubted(topics) = facts.claims.filter(row => (
  row.topic in topics and row.verdict in ("does not hold", "partly", "inconclusive")
))
#let simulated = doubted(("Gains over SRVF", "Gaussian data", "Gamma data", "Other settings"))
*What stands.* The paper's contribution is to free the ends of incomplete curves. On Gaussian data,
the claim that this lowers the error #stands(claim("Free ends lower MISE_y")) for the fitted curves,
#stands(claim("Free ends lower MSE_d")) for the lengths and #stands(claim("Free ends lower MISE_h"))
for the warps. On Gamma data it #stands(claim("Gamma: free ends lower MISE_y")) for the fitted curves,
#stands(claim("Gamma: free ends lower MSE_d")) for the lengths and #stands(claim("Gamma: free ends lower MISE_h"))
for the warps, and the claim that the right likelihood gives better warps
#stands(claim("FGAMM beats varEM in MISE_h")). Of the simulation's claims, #simulated.len() fall
short of their rule or are left open by the Monte Carlo error.

*What a reader should correct.* The gains over SRVF in #mise-h should be read as gains over no
registration. The subordinate components say nothing about phase, as they appear in curves that
have no warps. registr's floor is in the data's units, so its adaptive rank changes with the unit
of measurement. And what the paper reports of FGAMM on Gamma data describes registr's estimator,
not the formula in its text.

*What we could not settle.* Some published medians are not met, and @causes says which. The largest
group without a cause is Gamma FGAMM with free ends. This workflow does not run the R packages, so their run times are not tested.
We lack the relief map, and a station's height is a poor stand-in for it.

*Limits of the evidence.* The simulated warps are cubics, the noise is independent and the mean has
one smooth peak. Real curves are rougher on all three counts. The Berkeley curves were cut at
random once, and the seismic curves come from a numerical model. Our intervals cover Monte Carlo
error in our own runs, and not that in the published medians.
