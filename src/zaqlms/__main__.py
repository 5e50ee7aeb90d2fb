from zaqlms.cli import main

main()
