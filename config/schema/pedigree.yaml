properties:
  pedigree:
    description: Ne from the rise in coancestry.
    type: object
    additionalProperties: false
    properties:
      parents_missing:
        description: >-
          What goes unrecorded together: the parents of one young, of a whole brood, or all the
          young of one parent. By default, as in demography.parents_missing, or else by_brood with
          nest records and singly without.
        enum: [singly, by_brood, by_parent]
