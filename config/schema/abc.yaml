properties:
  abc:
    description: Ne by approximate Bayesian computation; false switches it off.
    type: [boolean, object]
    additionalProperties: false
    properties:
      priors:
        description: A list of [lower, upper] bounds on Ne; the first goes into the comparison.
        type: array
        minItems: 1
        maxItems: 8
        uniqueItems: true
        items:
          type: array
          minItems: 2
          maxItems: 2
          items: {type: number, minimum: 2, maximum: 100000}
      simulations:
        description: The number of simulated populations, shared by all the priors.
        type: integer
        minimum: 1000
        maximum: 5000000
      max_loci:
        description: From a larger panel, use this many evenly spaced loci.
        type: integer
        minimum: 2
        maximum: 10000
