#include "backends/sql/result_scalars.hpp"

#include "documentstore/types/time_text.hpp"

namespace tandem::detail {

ScalarView scalar_from(const Rows& rows, int column, const Operand& operand) {
  if (rows.is_null(column)) return {};
  switch (operand.type().kind) {
    case Kind::real:
      return rows.real(column);
    case Kind::string:
      return rows.text(column);
    case Kind::time:
      if (const auto time = parse_time(concat(rows.text(column), 'Z'))) return *time;
      throw InvalidDocument(concat("a row has ", quote(rows.text(column)), " in ",
                                   quote(operand.name()), ", which is no time in UTC"));
    default:
      return rows.integer(column);
  }
}

}  // namespace tandem::detail
