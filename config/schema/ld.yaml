properties:
  ld:
    description: Ne from linkage disequilibrium.
    type: object
    additionalProperties: false
    properties:
      pcrit:
        description: Allele frequencies below which alleles are left out; one estimate for each.
        type: array
        minItems: 1
        uniqueItems: true
        items: {$ref: "#/$defs/ld_pcrit"}
      headline:
        description: The Pcrit whose estimate goes into the comparison, or "singletons".
        anyOf:
          - {$ref: "#/$defs/ld_pcrit"}
          - {enum: [singletons]}
      singletons:
        description: Also estimate Ne leaving out only the alleles seen once.
        type: boolean
      between_chromosomes:
        description: When chromosomes are known, pair only loci on different ones.
        type: boolean
$defs:
  ld_pcrit:
    description: A critical allele frequency.
    type: number
    minimum: 0
    exclusiveMaximum: 0.5
