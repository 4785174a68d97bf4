"""Tells the tables of an earlier export from the planner's own files in the same folder."""

import re
from collections.abc import Container
from pathlib import Path

# How the header row of each table of a plan starts. A file counts as such a table only if both
# its name and its header fit, so a planner's own flows.csv does not.
PLAN_HEADERS = {
    "summary": "item,value$",
    "run": "item,value$",
    "costs": "item,cost,share",
    "sites": "kind,id,name,(period,)?open,(size,)?throughput,",
    "flows": "leg,from,from_name,to,to_name,",
    "assignments": "id,name,demand,delivered,unmet,",
    "service": "band,up_to,quantity,share,",
    "by_product": "product,name,(supplied|collected|passed_on|transferred|delivered(_direct)?),",
    "by_depot": "id,name,product,(from|to)_(manufacturers|depots|customers),",
    "schedule": "period,action,kind,id,name,size$",
    "by_period": "period,weight,cost,weighted_cost,",
    "by_case": "case,probability,cost,delivered,",
    "by_mode": "leg,mode,quantity,average_distance,",
    "by_manufacturer": "id,name,product,(period,)?(case,)?quantity,supply,",
    "lane_use": "leg,from,from_name,to,to_name,",
    "stock": "depot,name,(product,)?period,(case,)?quantity,holding_cost$",
    "emissions": "by,source,name,co2,share$",
    "route_flows": "from,from_name,via,via_name,to,",
    "store_demand": "owner,id,name,before,after",
    "shoppers": "id,name,weight,main_store_before,",
    "front": "plan,captured,cannibalised,net_gain",
    "front_sites": "plan,id,(x,y|lat,lon|lon,lat|name)",
}
# A sweep has a table of the same name as one of a plan's.
SWEEP_SITES_HEADER = "id,name,plans,share_of_plans$"
# Enough for the longest of those.
HEADER_LENGTH = 200


def _has_header(path: Path, pattern: str) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            return re.match(pattern, file.readline(HEADER_LENGTH)) is not None
    except OSError:
        return False


def is_exported_table(path: Path) -> bool:
    """Whether the file is a table of a plan, or a sweep's table of sites."""
    own_header = PLAN_HEADERS.get(path.stem)
    if own_header is not None and _has_header(path, own_header):
        return True
    return path.stem == "sites" and _has_header(path, SWEEP_SITES_HEADER)


def earlier_plan_tables(folder: Path, but: Container[str] = ()) -> list[Path]:
    """The files in the folder that hold a plan's tables, other than the tables named."""
    headers = {
        folder / f"{name}.csv": header for name, header in PLAN_HEADERS.items() if name not in but
    }
    return [path for path, header in headers.items() if _has_header(path, header)]
