local function tree(depth)
  if depth == 0 then return {} end
  return { tree(depth - 1), tree(depth - 1) }
end

local function count(node)
  return node[1] and 1 + count(node[1]) + count(node[2]) or 1
end

local nodes = 0
for _ = 1, 50 do nodes = nodes + count(tree(12)) end
print("nodes", nodes)

local function queens(size, row, columns, rising, falling)
  if row > size then return 1 end
  local found = 0
  for column = 1, size do
    if not (columns[column] or rising[row + column] or falling[row - column + size]) then
      columns[column], rising[row + column], falling[row - column + size] = true, true, true
      found = found + queens(size, row + 1, columns, rising, falling)
      columns[column], rising[row + column], falling[row - column + size] = false, false, false
    end
  end
  return found
end
print("queens", queens(10, 1, {}, {}, {}))

local words, seed = {}, 1
for i = 1, 20000 do
  seed = seed * 48271 % 2147483647
  words[i] = string.format("%x", seed)
end
table.sort(words)
print("words", words[10000], select(2, table.concat(words, " "):gsub("%a%d", string.upper)))
