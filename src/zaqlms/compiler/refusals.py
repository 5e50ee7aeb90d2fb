from zaqlms.compiler.notices import UpdateError as UpdateError
