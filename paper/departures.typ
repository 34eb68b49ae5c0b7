#import "common.typ": *

= Where the text, its code and we differ <departures>

The paper's text and the code behind its figures disagree in the places that @departures-table lists. We
follow the code wherever it shapes the published numbers, except for the numerical methods in the
last rows. The example `as_written.yaml` runs the design of the text.

#results-table(
  name: "departures-table",
  [Differences between the paper's text, the authors' code and ours.],
  (auto, 1fr, 1.5fr, 0.9fr),
  ([Part], [The text], [The code], [Here]),
  (
    ([Simulated mean], [A normal density], [Scaled to a peak of 1; $3.5 m - 3$ for Gamma], [As the code]),
    ([Eigenfunctions], [Unit integral of squares], [Unit vector norm on the grid], [As the code]),
    ([Gaussian noise], [Variance 0.03], [Standard deviation 0.03], [As the code]),
    ([Cut-off], [In the last 40% or 70%], [In the last 30% or 60%, but for Gaussian runs of fixed rank], [As published]),
    ([Stopping rule], [Sum of squared changes], [Their mean], [As the code]),
    ([Most rounds], [Not specified], [100], [As the code; 50 for SRVF]),
    ([Gamma registration], [Not specified], [A constant rate within each curve], [As the code]),
    ([SRVF's #mise-h], [The error of its warps], [That of no registration], [Both]),
    ([SRVF's level], [Not specified], [Taken from the true mean], [Both]),
    ([SRVF's adaptive rank], [The least that explains 90%], [Read off a first fit at the true rank], [As the code]),
    ([Registered times], [Not rounded], [Rounded to four digits for the covariance], [Both]),
    ([Smoothing criterion], [Not specified], [Generalised cross-validation, for the covariance], [As the code; REML for the text's FGAMM]),
    ([Log-link covariance], [Divided by #box($g'(s) g'(t)$)], [Data shifted; multiplied by the link-scale mean], [Both]),
    ([Covariance diagonal], [Smoothed over], [Then raised to at least 0.01], [Both]),
    ([Covariance pairs], [All products], [Means of cells, unless most times are distinct], [Both]),
    ([Eigenproblem], [Spectral decomposition], [Unweighted, over the distinct times], [Both]),
    ([Components in #lv], [As estimated], [First smoothed by 40 splines], [By 38, in every round]),
    ([Berkeley first age], [In the first quarter], [Below 6 years], [As the code]),
    ([Warp optimiser], [constrOptim], [A barrier method; Nelder–Mead for Gamma data], [Newton, several starts]),
    ([Mixed model], [Laplace approximation], [gamm4], [Penalised quasi-likelihood]),
    ([varEM], [Variational EM], [One random start, at most 49 steps], [Both]),
    ([Topography], [A relief map], [A raster], [The stations' heights]),
  ),
  breakable: true,
)
