#import "common.typ": *

#heading(numbering: none)[Summary]

#prose(<bauer2021>) separate the variation of curves in timing from their variation in height, for
curves that are cut short and need not be Gaussian. Their method is the R package registr @registr.
We wrote it again in Python, and reran the simulation study and both applications. We find:

#let overall = agreement("All error")
#if overall != none [
  + *The published simulation results #if overall.share >= overall.goal [can] else [cannot all] be
    reproduced.* Of #grouped(overall.medians) published error medians,
    #percent(overall.share, digits: 1) are met within a factor of 1.35. That takes the authors'
    code as the definition of their method, FGAMM. Following their text gives
    #percent(overall.text_share, digits: 1) (@agreement).
]
#if facts.srvf.mise_h != none [
  + *The published warp error of the competitor, SRVF, is not SRVF's.* The authors' code returns the
    error of not registering at all: #fixed(facts.srvf.published, 4) as published and
    #fixed(facts.srvf.mise_h_unregistered, 4) here. SRVF's own is #fixed(facts.srvf.mise_h, 4).
    FGAMM's is lower #claim("Gaussian: FGAMM's MISE_h is below").ours on Gaussian data, where the
    paper says 79% (@srvf).
]
+ *The paper's subordinate components come from one step of its code.* registr raises the
  covariance's diagonal to at least 0.01. With that floor, components 4 to 20 of curves of rank 3
  explain #percent(facts.subordinate.floor.first(), digits: 1) of the variance, and without it
  #percent(facts.subordinate.without.first(), digits: 1). They motivate the paper's rule of dropping
  components under 2% (@subordinate).
#let gamma = facts.text_fgamm.find(row => row.rank_mode == "fixed" and row.distribution == "Gamma")
#if gamma != none [
  + *For Gamma data the code and the text are different estimators.* The text divides the
    covariance by the slope of the response function; the code multiplies it by the link-scale mean.
    With the text's formula, the error of the components is #interval(gamma.one_minus_lv) times
    that with the code's, and the error of the fitted curves #interval(gamma.mise_y) times
    (@text-fgamm).
]
#let count(verdict) = facts.claims.filter(row => row.verdict == verdict).len()
+ *The central claim, that freeing the ends of incomplete curves lowers the error of the fitted
  curves, #stands(claim("Free ends lower MISE_y")).* Of #facts.claims.len() claims in all,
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
      #interval((correlated.ratio, correlated.low, correlated.high)), and its intervals for time fail
    ] (@extension).
]

Ranges in brackets are 95% bootstrap intervals. Every number and verdict of ours is computed by the
workflow that typesets this text. Figures keep the paper's numbers; those added are E1, E2 and so on.
