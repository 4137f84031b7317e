"""The sources of the methods, by the form in which the text cites them."""

REFERENCES = {
    "Beaumont et al. 2002": "Beaumont MA, Zhang W, Balding DJ (2002) Approximate Bayesian "
    "computation in population genetics. Genetics 162, 2025-2035.",
    "Do et al. 2014": "Do C, Waples RS, Peel D, Macbeth GM, Tillett BJ, Ovenden JR (2014) "
    "NeEstimator v2: re-implementation of software for the estimation of contemporary effective "
    "population size (Ne) from genetic data. Molecular Ecology Resources 14, 209-214.",
    "Engen et al. 2005": "Engen S, Lande R, Sæther B-E (2005) Effective size of a fluctuating "
    "age-structured population. Genetics 170, 941-954.",
    "Engen et al. 2010": "Engen S, Lande R, Sæther B-E, Gienapp P (2010) Estimating the ratio of "
    "effective to actual size of an age-structured population from individual demographic data. "
    "Journal of Evolutionary Biology 23, 1148-1158.",
    "Feichtinger 2017": "Feichtinger EE (2017) Beyond age and stage: consequences of individual "
    "variation in demographic traits. Dissertation, University of South Florida.",
    "Jones et al. 2016": "Jones AT, Ovenden JR, Wang Y-G (2016) Improved confidence intervals for "
    "the linkage disequilibrium method for estimating effective population size. Heredity 117, "
    "217-223.",
    "Lebreton et al. 1992": "Lebreton J-D, Burnham KP, Clobert J, Anderson DR (1992) Modeling "
    "survival and testing biological hypotheses using marked animals: a unified approach with case "
    "studies. Ecological Monographs 62, 67-118.",
    "Lee et al. 2020": "Lee AM, Myhre AM, Markussen SS, et al. (2020) Decomposing demographic "
    "contributions to the effective population size with moose as a case study. Molecular Ecology "
    "29, 56-70.",
    "Stubberud 2015": "Stubberud MW (2015) Sensitivity analysis of effective population size to "
    "demographic parameters in house sparrow populations. Thesis, Norwegian University of Science "
    "and Technology.",
    "Tallmon et al. 2008": "Tallmon DA, Koyuk A, Luikart G, Beaumont MA (2008) ONeSAMP: a program "
    "to estimate effective population size using approximate Bayesian computation. Molecular "
    "Ecology Resources 8, 299-301.",
    "Waples 2006": "Waples RS (2006) A bias correction for estimates of effective population size "
    "based on linkage disequilibrium at unlinked gene loci. Conservation Genetics 7, 167-184.",
    "Waples et al. 2011": "Waples RS, Do C, Chopelet J (2011) Calculating Ne and Ne/N in "
    "age-structured populations: a hybrid Felsenstein-Hill approach. Ecology 92, 1513-1522.",
}


def cited_in(text: str) -> list[str]:
    return [reference for citation, reference in REFERENCES.items() if citation in text]
