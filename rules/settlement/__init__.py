"""Turn what flowed into money: prices, transactions and charges."""
