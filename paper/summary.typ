#import "common.typ": *

#heading(numbering: none)[Summary]

#prose(<bauer2021>) separate the variation of curves in timing from their variation in height, for
curves that are cut short and need not be Gaussian. Their method is the R package registr @registr.
They have two estimators, FGAMM and varEM, and compare them with elastic alignment, called SRVF.
Each can pin the ends of a curve or leave them free. Four errors measure the results: of the fitted
curves (#mise-y), the components (#lv), the warps (#mise-h) and the curves' lengths (#mse-d). The
number of components, or rank, is either fixed at the true one or chosen adaptively.

We wrote the method again in Python, and reran the simulation study and both applications. We find:

#let strict = agreement("All error medians: within Monte")
#if strict != none [
  + *Our copy of registr meets #percent(strict.share) of the #grouped(strict.medians) published error
    medians within Monte Carlo error.* An exact copy would meet about 95%, and with FGAMM and varEM
    swapped we would meet #percent(strict.swapped). The methods of the library warpfit follow the paper's text
    and not its code, and meet #percent(strict.text_share) (@agreement).
  + *Details that the paper does not state decide many of its numbers.* Its Gaussian runs of fixed
    rank cut the curves shorter than its other runs. varEM stops before it has converged. Some of
    FGAMM's components on Gamma data are single spikes. And SRVF's fitted curves take their level
    from the truth (@causes).
]
#if facts.srvf.mise_h != none [
  + *The published warp error of the competitor, SRVF, is not SRVF's.* The authors' code returns the
    error of not registering at all.#source(supplement, "IncRegHelpers/R/simStudy_evalPerformance.R", "716 to 725")
    On Gaussian curves of rank 3 that is #fixed(facts.srvf.published, 4) as published and
    #fixed(facts.srvf.mise_h_unregistered, 4) here, while SRVF's own is #fixed(facts.srvf.mise_h, 4).
    FGAMM's is lower #claim("Gaussian: FGAMM's MISE_h is below").ours, where the paper says 79%.
    A plain shift has #fixed(facts.srvf.shifted, 4) (@srvf).
]
+ *The paper's subordinate components come from one step of its code.* registr raises the
  covariance's diagonal to at least 0.01.#source(package, "R/gfpca_covHall.R", "124 to 126, with the floor set in R/gfpca_twoStep.R, line 212") With that floor, components 4 to 20 of curves of rank 3
  explain #percent(facts.subordinate.floor.first(), digits: 1) of the variance, and without it
  #percent(facts.subordinate.without.first(), digits: 1). They motivate the paper's rule of dropping
  components under 2% (@subordinate).
#let gamma = facts.text_fgamm.find(row => row.rank_mode == "fixed" and row.distribution == "Gamma")
#if gamma != none [
  + *For Gamma data the code and the text are different estimators.* The text divides the
    covariance by the slope of the response function; the code shifts the data and multiplies it by
    the link-scale mean.#source(package, "R/gfpca_covHall.R", "65 to 69 and 111 to 122")
    At fixed rank, the text's estimator has #fixed(gamma.mise_y.first(), 2) times the code's error in the
    fitted curves, and #fixed(gamma.one_minus_lv.first(), 2) times its error in the components.
    #let other = facts.text_fgamm.find(row => (row.rank_mode, row.distribution) == ("adaptive", "Gaussian"))
    #if other != none [
      On Gaussian data of adaptive rank, these ratios are #fixed(other.mise_y.first(), 2) and
      #fixed(other.one_minus_lv.first(), 2)
    ] (@text-fgamm).
]
#let count(verdict) = facts.claims.filter(row => row.verdict == verdict).len()
+ *The central claim, that free ends help with incomplete curves, depends on the error.* Over all
  #lowered("mise_y").of cases they lower the median error of the fitted curves in
  #lowered("mise_y").ours, of the lengths in #lowered("mse_d").ours, of the warps in
  #lowered("mise_h").ours, and of the components in #lowered("one_minus_lv").ours (@free-ends). Of #facts.claims.len() claims in all,
  #count("holds") hold, #count("partly") hold in part, #count("does not hold") #if count("does not hold") == 1 [does] else [do] not,
  #count("inconclusive") are inconclusive and #count("not testable here") cannot be tested
  here#if count("not tested") > 0 [\; this run lacks the results for #count("not tested")] (@claims).
#let gain = rival("none", "centred", "mise_h")
#let correlated = rival("amplitude_phase", "centred", "mise_h")
#if gain != none [
  + *Beyond the paper,* a mixed model of both kinds of variation has
    #interval((gain.ratio, gain.low, gain.high)) times the warp error of the paper's best method,
    centred afterwards, on uncorrelated settings, which favour it.
    #if correlated != none [
      Where timing depends on height the ratio is
      #interval((correlated.ratio, correlated.low, correlated.high)): it wins #correlated.wins settings and
      loses #correlated.losses, and its intervals for time fail
    ] (@extension).

]

Ranges in brackets are 95% bootstrap intervals. Every number and verdict of ours is computed by the
workflow that typesets this text, but for the earlier results in @changed-table. Figures keep the paper's numbers; those added are E1, E2 and so on.
