#import "common.typ": *

= Where the text, its code and we differ <departures>

The paper's text and the code behind its figures disagree in the places that @departures-table lists. We
follow the code wherever it shapes the published numbers, except for the numerical methods in the
last rows. The example `as_written.yaml` runs the design of the text.

#results-table(
  name: "departures-table",
  [Differences between the paper's text, the authors' code and ours.],
  (auto, auto, 1fr, auto),
  ([Part], [The text], [The code], [Here]),
  (
    ([Simulated mean], [A normal density], [Scaled to a peak of 1; $3.5 m - 3$ for Gamma], [As the code]),
    ([Eigenfunctions], [Unit integral of squares], [Unit vector norm on the grid], [As the code]),
    ([Gaussian noise], [Variance 0.03], [Standard deviation 0.03], [As the code]),
    ([Cut-off], [In the last 40% or 70%], [In the last 30% or 60%, but for Gaussian runs of fixed rank], [As published]),
    ([Stopping rule], [Sum of squared changes], [Their mean], [As the code]),
    ([Gamma registration], [Not specified], [A constant rate within each curve], [As the code]),
    ([SRVF's #mise-h], [The error of its warps], [That of no registration], [Both]),
    ([Log-link covariance], [Divided by #box($g'(s) g'(t)$)], [Data shifted; multiplied by the link-scale mean], [Both]),
    ([Covariance diagonal], [Smoothed over], [Then raised to at least 0.01], [Both]),
    ([Covariance pairs], [All products], [Means of cells, unless most times are distinct], [Both]),
    ([Eigenproblem], [Spectral decomposition], [Unweighted, over the distinct times], [Both]),
    ([Berkeley first age], [In the first quarter], [Below 6 years], [As the code]),
    ([Warp optimiser], [constrOptim], [A barrier method; Nelder–Mead for Gamma data], [Newton, several starts]),
    ([Mixed model], [Laplace approximation], [gamm4], [Penalised quasi-likelihood]),
    ([varEM], [Variational EM], [One random start, at most 49 steps], [As the code for adaptive Gaussian fits; else until settled]),
    ([Topography], [A relief map], [A raster], [The stations' heights]),
  ),
  breakable: true,
)
