from choice_functions.holders.base cimport IndexHolder
from choice_functions.holders.by_type cimport TypesHolder
from choice_functions.holders.combined cimport CascadeHolder
from choice_functions.holders.quota cimport QuotaHolder
from choice_functions.holders.regional_maximums cimport RegionalMaximumsHolder, TargetsHolder
from choice_functions.holders.round_robin cimport RoundRobinHolder
from choice_functions.holders.transversal cimport TransversalHolder

cdef tuple _ground(IndexHolder holder)
cdef _maximums_tree(RegionalMaximumsHolder holder)
cpdef _quotas(QuotaHolder holder)
cpdef _types(TypesHolder holder)
cpdef _transversal(TransversalHolder holder)
cpdef _maximums(RegionalMaximumsHolder holder)
cpdef _targets(TargetsHolder holder)
cpdef _round_robin(RoundRobinHolder holder)
cpdef _cascade(CascadeHolder holder)
