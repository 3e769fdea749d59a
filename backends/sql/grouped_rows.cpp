#include "backends/sql/grouped_rows.hpp"

#include "backends/sql/result_scalars.hpp"

namespace tandem::detail {
namespace {

constexpr int half_bits = 32;

/// SQLite fails if a sum passes 64 bits on the way, so a wide integer is added in two halves.
bool is_added_in_halves(const Operand& value) { return value.type().size > half_bits / 8; }

/// The columns that follow the keys: the number of values, and then what the summary needs.
std::string summary_columns(SqlWriter& out, const Grouping& grouping) {
  if (grouping.summary == Summary::count) return "count(*)";
  const auto value = concat('(', out.value(grouping.value), ')');
  const auto count = concat("count(", grouping.value.nullable ? value : "*", "), ");
  if (grouping.summary == Summary::min) return concat(count, "min", value);
  if (grouping.summary == Summary::max) return concat(count, "max", value);
  if (!is_added_in_halves(grouping.value)) return concat(count, "sum", value);
  return concat(count, "sum(CAST(", value, " AS BIGINT) & 4294967295), sum(CAST(", value,
                " AS BIGINT) >> ", half_bits, ')');
}

}  // namespace

Groups group_rows(Connection& connection, SqlWriter out, std::string_view owner,
                  const Condition& filter, const Grouping& grouping) {
  std::string sql = "SELECT ";
  std::vector<std::string> positions;
  for (const auto& key : grouping.keys) {
    sql += concat('(', out.value(key.operand), "), ");
    positions.push_back(std::to_string(positions.size() + 1));
  }
  sql += summary_columns(out, grouping);
  sql += out.from_where(owner, {filter});
  if (!positions.empty()) sql += " GROUP BY " + join(positions, ", ");

  Groups groups;
  for (const auto rows = connection.query(sql, out.parameters()); rows->next();) {
    Group group;
    int column = 0;
    for (const auto& key : grouping.keys)
      group.keys.push_back(copy_of(scalar_from(*rows, column++, key.operand)));
    group.values = static_cast<std::uint64_t>(rows->integer(column++));
    if (grouping.summary == Summary::min || grouping.summary == Summary::max) {
      group.extreme = copy_of(scalar_from(*rows, column, grouping.value));
    } else if (grouping.summary != Summary::count) {
      group.whole = rows->integer(column);
      if (is_added_in_halves(grouping.value))
        group.whole += WideInteger{rows->integer(column + 1)} * (WideInteger{1} << half_bits);
    }
    add_group(groups, grouping, std::move(group));
  }
  return groups;
}

}  // namespace tandem::detail
