# Opens a market to practise in, on the service at $URL. Read it into bash with `. examples/practice-market.sh`.
# It sets MARKET and an aggregator's DLMP_KEY, and defines `dso` and `close_gate`, which act as the operator.

DSO_KEY=$(dlmp keys create dso --role operator)
dso() { curl -sS --fail-with-body -H "Authorization: Bearer $DSO_KEY" "$URL/v1/$1" "${@:2}"; }
close_gate() { dso "markets/$MARKET" -X PATCH --json "$(jq -n '{gate_closure: (now + 2 | todate)}')" | jq .gate_closure; }

NETWORK=$(dso networks --json '{
  "substation": {"bus": "1"}, "buses": [{"id": "1", "kv": 4.16}, {"id": "2", "kv": 4.16}],
  "branches": [{"id": "line", "from_bus": "1", "to_bus": "2", "r_ohm": 0.8, "x_ohm": 0.6}]}' | jq -r .id)
MARKET=$(dso markets --json '{
  "network_id": "'"$NETWORK"'", "name": "Afternoon", "profiles": {"sun": [1.0, 0.8, 0.5, 0.1]},
  "horizon": {"start": "2030-07-15T14:00:00-07:00", "period_minutes": 60, "periods": 4},
  "wholesale": {"price": [28, 35, 62, 110]}, "loads": [{"id": "town", "bus": "2", "kw": 500, "kvar": 150}]}' | jq -r .id)
DLMP_KEY=$(dlmp keys create sunfleet --role aggregator)
export MARKET DLMP_KEY
