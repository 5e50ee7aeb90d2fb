from zaqlms.analysis.ensemble import noise_floor_db as noise_floor_db
from zaqlms.analysis.predictions import predict as predict
