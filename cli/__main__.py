from depotwise.cli.main import main

main()
