from zaqlms.experiment.settings import ConfigError as ConfigError
