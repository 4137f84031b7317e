properties:
  reconcile:
    description: How the estimates are compared and combined.
    type: object
    additionalProperties: false
    properties:
      simulations:
        description: Populations simulated to find the LD estimate that the demography predicts.
        type: integer
        minimum: 40
        maximum: 100000
      sampled_ages:
        description: Who was genotyped, for samples whose age is not in the records.
        enum: [adults, all, young]
      generation_time:
        description: The mean age of parents in years, for a study with no records or life table.
        type: number
        minimum: 0.01
        maximum: 200
