"""The largest inputs that are read. All are far above any real study."""

MAX_FILE_BYTES = 1_000_000_000
MAX_ROWS = 5_000_000
MAX_CELLS = 100_000_000
MAX_ANIMALS = 1_000_000
MAX_ANIMAL_YEARS = 20_000_000  # when lifespans stand in for sightings
MAX_ID_LENGTH = 200
FIRST_YEAR, LAST_YEAR = 0, 2200
MAX_YEARS = 300  # from a study's first year to its last; also the occasions of a MARK file
MAX_GAP = 50  # years without a sighting, nest or count: a longer gap is a slip
MAX_BIRTH_GAP = 150  # founders of long-lived species may be far older than the rest
MAX_AGE = 300
MAX_YOUNG = 1_000_000  # from one breeding attempt
MAX_COUNT = 1_000_000_000  # in a census, or of one encounter history
MAX_GROUPS = 100
