from zaqlms.filters.variants import compile_variant
from zaqlms.pipeline.job import job

with job() as (variant,):
    compile_variant(variant)
