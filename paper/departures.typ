#import "common.typ": *

= Where the text, its code and we differ <differences>

The paper's text and the code behind its figures disagree in places. For the simulated data we
follow the code, so that our results can be compared with the published ones. For the methods we
follow the text where it gives a formula.

*SRVF's #mise-h.* The authors' function never reads the estimated warps. Whatever they are, it
returns the error of not registering at all, so the published gains of 79% and 82% compare FGAMM with
no registration.
#if facts.srvf.mise_h != none [
  Computed from its warps, SRVF's #mise-h is #fixed(facts.srvf.mise_h, 4) here, against
  #fixed(facts.srvf.mise_h_unregistered, 4) for no registration (medians over the settings without
  correlation).
]
Our figures show the first as a box and the second as a dotted line.

#results-table(
  [Further differences.],
  (1.1fr, 1.5fr, 1.7fr, 1.5fr),
  ([Part], [The text], [The code], [Here]),
  (
    ([Simulated mean], [A normal density], [Scaled to a peak of 1; $3.5 m - 3$ for Gamma], [As the code]),
    ([Eigenfunctions], [Unit integral of squares], [Unit vector norm on the grid], [As the code]),
    ([Gaussian noise], [Variance 0.03], [Standard deviation 0.03], [As the code]),
    ([Cut-off], [In the last 40% or 70%], [In the last 30% or 60%], [As the code]),
    ([Stopping rule], [Sum of squared changes], [Their mean], [As the code]),
    ([Gamma registration], [Not specified], [A constant rate within each curve], [As the code]),
    ([Log-link covariance], [Divided by $g'(s) g'(t)$], [Data shifted; multiplied by the link-scale mean], [As the text]),
    ([Eigenproblem], [Spectral decomposition], [Unweighted, over the distinct times], [An integral over the domain]),
    ([Covariance diagonal], [Smoothed over], [Then raised to at least 0.01], [As the text]),
    ([Covariance pairs], [Times rounded], [Times rounded], [Exact times; pairs never formed]),
    ([Mixed model], [Laplace approximation], [gamm4], [Penalised quasi-likelihood with REML]),
    ([varEM], [Variational EM], [Random start, at most 49 steps], [Fixed start, parameter-expanded steps]),
    ([Berkeley first age], [In the first quarter], [Below 6 years], [As the code]),
    ([Topography], [A relief map], [A raster], [The stations' heights]),
  ),
)

Two of these show in the results. With the text's link correction, FGAMM recovers the Gamma
eigenfunctions better than published, which bears on the paper's claim that varEM does so better.
And the code's floor under the covariance's diagonal adds variance that no leading component
explains, so its adaptive rule takes more components on Gaussian data than ours, and reaches a lower
#mise-y with them. The example `as_written.yaml` runs the design of the text.
