// sprintf sets an output parameter.
//   bitloom export -t sprintf.c --function k -D n=20 --layout columns --kernel -o sprintf.h
//   gcc -w -DCHECK sprintf.c -o x && ./x
#include <stdio.h>
void k(int n,double a[n][n],char*s){for(int i=0;i<n;i++)for(int j=0;j<n;j++)a[j][i]*=2;sprintf(s,"%f",a[0][0]);}
#ifdef CHECK
#include "sprintf.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static double P[12000],Q[12000];
int main(void){int Z[]={20,1,7,41},bad=0;for(int z=0;z<4;z++){int n=Z[z],d=0;for(int q=0;q<12000;q++)P[q]=Q[q]=1+q*7919%997/997.;
#define F k
{double*X=P;F(n,(void*)X,(char*)(X+9000));}
#undef F
#define F k_dropin
{double*X=Q;F(n,(void*)X,(char*)(X+9000));}
for(int q=0;q<12000;q++)d+=!!memcmp(P+q,Q+q,8);if(d)printf("n=%d: %d differ; ",n,d);bad|=d;}return !!bad;}
#endif
