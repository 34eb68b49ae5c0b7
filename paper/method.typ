#import "common.typ": *

= The method in brief

Curve $i$ is observed at its own times $t^*_(i j)$. An increasing _inverse warp_ $h_i$ takes them to
an internal time on which all curves share their features. There, the mean of an observation is
$ "E"[y_(i j)] = g(alpha(t) + sum_(k=1)^K c_(i k) psi_k (t)), quad t = h_i (t^*_(i j)), $
with a response function $g$, a mean $alpha$, eigenfunctions $psi_k$ and scores $c_(i k)$. The warps
carry the variation in phase, and the scores the variation in amplitude.

*Registration.* Given a template for a curve, $h_i$ is the cubic spline with rising coefficients
that maximises the likelihood. Most methods pin both ends of a warp, which distorts a curve that
stops early (Figure 1). The paper frees the ends that are incomplete, and charges
$lambda n_i (L_i - L^*_i)^2$ for changing the observed length $L^*_i$ of a curve of $n_i$ points
into $L_i$.

*Components.* Given the warps, the rest is estimated in one of two ways. _FGAMM_ smooths the
covariance of the centred values, corrects it for the link, and uses its eigenfunctions in a
generalised mixed model. _varEM_ is probabilistic PCA in a spline basis, and treats Gamma data as
Gaussian. The two steps alternate, each curve's fitted mean serving as its next template, until the
registered times settle. A method marked [inc.] frees the incomplete ends; the others assume that
curves are complete. The competitor, _SRVF_, aligns square-root velocity functions and needs
complete curves.

#show-figures("fig01")
