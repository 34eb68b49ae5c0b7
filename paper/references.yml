bauer2021:
  type: report
  title: Registration for Incomplete Non-Gaussian Functional Data
  author: ["Bauer, A.", "Scheipl, F.", "Küchenhoff, H.", "Gabriel, A.-A."]
  date: 2021
  publisher: arXiv:2108.05634
cole2010:
  type: article
  title: "SITAR: a useful instrument for growth curve analysis"
  author: ["Cole, T. J.", "Donaldson, M. D. C.", "Ben-Shlomo, Y."]
  date: 2010
  serial-number: { doi: 10.1093/ije/dyq115 }
  parent: { type: periodical, title: International Journal of Epidemiology, volume: 39 }
gertheiss2017:
  type: article
  title: A note on modeling sparse exponential-family functional response curves
  author: ["Gertheiss, J.", "Goldsmith, J.", "Staicu, A.-M."]
  date: 2017
  page-range: 46-52
  parent: { type: periodical, title: Computational Statistics & Data Analysis, volume: 105 }
hall2008:
  type: article
  title: Modelling sparse generalized longitudinal observations with latent Gaussian processes
  author: ["Hall, P.", "Müller, H.-G.", "Yao, F."]
  date: 2008
  page-range: 703-723
  parent: { type: periodical, title: "Journal of the Royal Statistical Society, Series B", volume: 70 }
lindstrom1995:
  type: article
  title: Self-modelling with random shift and scale parameters and a free-knot spline shape function
  author: ["Lindstrom, M. J."]
  date: 1995
  serial-number: { doi: 10.1002/sim.4780141807 }
  parent: { type: periodical, title: Statistics in Medicine, volume: 14 }
raket2014:
  type: article
  title: A nonlinear mixed-effects model for simultaneous smoothing and registration of functional data
  author: ["Raket, L. L.", "Sommer, S.", "Markussen, B."]
  date: 2014
  page-range: 1-7
  serial-number: { doi: 10.1016/j.patrec.2013.10.018 }
  parent: { type: periodical, title: Pattern Recognition Letters, volume: 38 }
registr:
  type: article
  title: "registr 2.0: Incomplete curve registration for exponential family functional data"
  author: ["Wrobel, J.", "Bauer, A."]
  date: 2021
  page-range: 2964
  parent: { type: periodical, title: Journal of Open Source Software, volume: 6 }
srivastava2011:
  type: report
  title: Registration of functional data using Fisher-Rao metric
  author: ["Srivastava, A.", "Wu, W.", "Kurtek, S.", "Klassen, E.", "Marron, J. S."]
  date: 2011
tucker2014:
  type: thesis
  title: Functional component analysis and regression using elastic methods
  author: ["Tucker, J. D."]
  date: 2014
  publisher: Florida State University
tuddenham1954:
  type: article
  title: Physical growth of California boys and girls from birth to eighteen years
  author: ["Tuddenham, R. D.", "Snyder, M. M."]
  date: 1954
  parent: { type: periodical, title: University of California Publications in Child Development, volume: 1 }
wrobel2019:
  type: article
  title: Registration for exponential family functional data
  author: ["Wrobel, J.", "Zipunnikov, V.", "Schrack, J.", "Goldsmith, J."]
  date: 2019
  parent: { type: periodical, title: Biometrics, volume: 75 }
