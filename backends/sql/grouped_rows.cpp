#include "backends/sql/grouped_rows.hpp"

#include "documentstore/types/time_text.hpp"

namespace tandem::detail {
namespace {

constexpr int half_bits = 32;

bool is_added_in_halves(const Dialect& dialect, const Operand& value) {
  return dialect.sum_may_overflow && value.type().size > half_bits / 8;
}

/// The columns that follow the keys: the number of values, and then what the summary needs.
std::string summary_columns(const Dialect& dialect, SqlWriter& out, const Grouping& grouping) {
  if (grouping.summary == Summary::count) return "count(*)";
  const bool adds = grouping.summary != Summary::min && grouping.summary != Summary::max;
  const auto value =
      concat('(', adds ? out.addend(grouping.value) : out.value(grouping.value), ')');
  const auto count = concat("count(", grouping.value.nullable ? value : "*", "), ");
  if (!adds) return concat(count, grouping.summary == Summary::min ? "min" : "max", value);
  if (!is_added_in_halves(dialect, grouping.value)) return concat(count, "sum", value);
  const auto high = concat("(CAST(", value, " AS BIGINT) >> ", half_bits, ')');
  return concat(count, "sum(", value, " - (", high, " << ", half_bits, ")), sum", high);
}

/// Returns nothing if the sum is not written as an integer, as when it has a fraction.
std::optional<WideInteger> parse_sum(std::string_view digits) {
  const bool is_negative = digits.starts_with('-');
  WideInteger sum = 0;
  for (const char digit : digits.substr(is_negative ? 1 : 0)) {
    if (digit < '0' || digit > '9') return std::nullopt;
    sum = (sum * 10) + (digit - '0');
  }
  return is_negative ? -sum : sum;
}

Scalar scalar_from(const Rows& rows, int column, const Operand& operand) {
  if (rows.is_null(column)) return {};
  switch (operand.type().kind) {
    case Kind::real:
      return rows.real(column);
    case Kind::string:
      return std::string(rows.text(column));
    case Kind::time:
      if (const auto time = parse_time(concat(rows.text(column), 'Z'))) return *time;
      throw InvalidDocument(concat("a row has ", quote(rows.text(column)), " in ",
                                   quote(operand.name()), ", which is no time in UTC"));
    default:
      return rows.integer(column);
  }
}

}  // namespace

std::optional<Groups> group_rows(Connection& connection, SqlWriter out, std::string_view owner,
                                 const Condition& filter, const Grouping& grouping) {
  const auto& dialect = connection.dialect();
  std::string sql = "SELECT ";
  std::vector<std::string> positions;
  for (const auto& key : grouping.keys) {
    sql += concat('(', out.value(key.operand), "), ");
    positions.push_back(std::to_string(positions.size() + 1));
  }
  sql += summary_columns(dialect, out, grouping);
  Stage stage{filter, grouping.keys};
  if (grouping.summary == Summary::min || grouping.summary == Summary::max)
    stage.order.push_back({grouping.value});
  sql += out.from_where(owner, stage);
  if (!positions.empty()) sql += " GROUP BY " + join(positions, ", ");

  Groups groups;
  for (const auto rows = connection.query(sql, out.parameters()); rows->next();) {
    Group group;
    int column = 0;
    for (const auto& key : grouping.keys)
      group.keys.push_back(scalar_from(*rows, column++, key.operand));
    group.values = static_cast<std::uint64_t>(rows->integer(column++));
    if (grouping.summary == Summary::min || grouping.summary == Summary::max) {
      group.extreme = scalar_from(*rows, column, grouping.value);
    } else if (grouping.summary != Summary::count) {
      const auto sum = parse_sum(rows->text(column));
      if (!sum) return std::nullopt;
      group.whole = *sum;
      if (is_added_in_halves(dialect, grouping.value))
        group.whole += WideInteger{rows->integer(column + 1)} * (WideInteger{1} << half_bits);
    }
    add_group(groups, grouping, std::move(group));
  }
  return groups;
}

}  // namespace tandem::detail
