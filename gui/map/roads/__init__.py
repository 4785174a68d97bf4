"""Routes and service areas on the map. It is imported only once a scenario goes by road."""
